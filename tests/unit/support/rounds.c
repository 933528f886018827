#include "tests/unit/support/rounds.h"

#include "solver/search/fill.h"
#include "solver/solve.h"
#include "tests/unit/support/unit.h"

static void finish(const struct sketch *sketch, const char *name, struct plan *plan)
{
    struct error err;
    const struct objective *objective = objective_find(name, &err);
    require(objective);
    assert_ok(solve_finish(objective, &sketch->problem, plan, &err), &err);
}

static void add(struct plan *plan, int service, int node, int replicas)
{
    require(plan_add(plan, (struct placement){
                               .service = service, .node = node, .replicas = replicas}) == 0);
}

struct plan *rounds_plan(const struct sketch *sketch, const char *objective, const int (*rows)[3])
{
    struct plan *plan = plan_create(&sketch->problem);
    require(plan);
    for (; (*rows)[2]; rows++)
        add(plan, (*rows)[0], (*rows)[1], (*rows)[2]);
    finish(sketch, objective, plan);
    return plan;
}

struct plan *rounds_spread(const struct sketch *sketch, const char *objective)
{
    struct error err;
    struct search search = {.problem = &sketch->problem, .seed = 1, .effort = 1, .threads = 1};
    struct plan *plan = solve(objective_find(objective, &err),
                              &(struct algorithm){"spread", run_spread}, &search, &err);
    require(plan);
    return plan;
}

struct round_result rounds_step(const struct sketch *sketch, const char *objective,
                                struct plan *plan, int max_moves, double min_gain)
{
    struct error err;
    struct search search = {
        .problem = &sketch->problem, .seed = 1, .effort = 1, .threads = 1, .start = plan};
    struct moves_request request = {objective_find(objective, &err), &search, max_moves, min_gain};
    struct round_result result = {0};
    struct layout *layout = layout_create(&sketch->problem, sketch->arena);
    require(layout && request.objective);
    assert_ok(moves_find(&request, sketch->arena, &result.moves, &result.count, &err), &err);
    assert_in_range(result.count, 0, max_moves);
    layout_load(layout, plan);
    for (int i = 0; i < result.count; i++) {
        struct move move = result.moves[i];
        assert_true(layout_movable(layout, move.service, move.from) > 0);
        assert_true(layout_room(layout, move.service, move.to) > 0);
        layout_move(layout, move.service, move.from, move.to, 1);
        plan->placement_count = 0;
        require(layout_store(layout, plan) == 0);
        finish(sketch, objective, plan);
        assert_near(move.value, plan->value, 1e-9);
    }
    return result;
}
