#include "solver/search/moves.h"

#include "solver/search/moves_search.h"
#include "util/macros.h"

#include <math.h>

/* A gain below this share of the value is rounding or a tie-break, and worth no eviction. */
#define NEGLIGIBLE 1e-6

/* The layout by the objective's own definition. NULL on failure. */
static struct plan *appraise(const struct objective *objective, const struct layout *layout,
                             struct error *err)
{
    const struct problem *problem = layout->problem;
    struct plan *plan = plan_create(problem);
    int result = plan && layout_store(layout, plan) == 0 ? 0 : error_no_memory(err);
    if (result == 0) {
        plan_sort(plan);
        result = objective->route ? objective->route(problem, plan, err) : 0;
    }
    if (result == 0 && objective->evaluate(problem, plan, err) == 0)
        return plan;
    plan_destroy(plan);
    return NULL;
}

/* The part of the scorer's value that belongs to apps with a replica to move. */
static double movable_value(const struct draft *draft, const struct plan *running, bool *movable)
{
    const struct problem *problem = draft->layout->problem;
    for (int s = 0; s < problem->service_count; s++) {
        if (draft->layout->services[s].placed > service_fixed_total(&problem->services[s]))
            movable[problem->services[s].app] = true;
    }
    double part = 0;
    double all = 0;
    for (int app = 0; app < problem->app_count; app++) {
        part += movable[app] ? fabs(running->app_values[app]) : 0;
        all += fabs(running->app_values[app]);
    }
    return fabs(layout_value(draft->layout)) * (part > 0 ? part / all : 1);
}

static int set_values(struct draft *draft, struct series *series, struct error *err)
{
    draft_set(draft, NULL, 0);
    for (int i = 0; i < series->count; i++) {
        struct move *move = &series->moves[i];
        draft_move(draft, move->service, move->from, move->to);
        struct plan *plan = appraise(draft->objective, draft->layout, err);
        if (!plan)
            return -1;
        move->value = plan->value;
        plan_destroy(plan);
    }
    return 0;
}

static int find_series(const struct moves_request *request, struct arena *scratch,
                       struct series *series, struct error *err)
{
    struct draft *draft = draft_create(request, scratch);
    bool *movable = ARENA_NEW(scratch, bool, request->search->problem->app_count);
    if (!draft || !movable)
        return error_no_memory(err);
    if (draft->movable == 0 || request->max_moves <= 0)
        return 0;
    struct plan *running = appraise(request->objective, draft->layout, err);
    if (!running)
        return -1;
    double value = movable_value(draft, running, movable);
    plan_destroy(running);

    /* Each move must earn a part of the least gain, so that none rides along with the others. */
    double least_gain = request->objective->move_cost ? 0 : request->min_gain * value;
    double price = fmax(least_gain / MAX(request->max_moves, 10) / 2, NEGLIGIBLE * value);
    if (moves_search(request, draft, fmax(price, 1e-12), scratch, series, err) < 0)
        return -1;
    if (series->gain < least_gain)
        series->count = 0;
    return set_values(draft, series, err);
}

int moves_find(const struct moves_request *request, struct arena *arena, struct move **moves,
               int *count, struct error *err)
{
    struct arena *scratch = arena_create();
    struct series series = {0};
    int result = find_series(request, scratch, &series, err);
    *count = result < 0 ? 0 : series.count;
    *moves = arena_copy(arena, series.moves, *count, sizeof **moves);
    arena_destroy(scratch);
    return result == 0 && !*moves ? error_no_memory(err) : result;
}
