/* What holds for every algorithm of both objectives. solve() checks each plan on the way. */
#include "solver/solve.h"
#include "tests/unit/support/demand_cases.h"
#include "tests/unit/support/unit.h"
#include "util/text.h"

extern const struct objective cost_objective, servers_objective;
static const struct objective *const both[] = {&cost_objective, &servers_objective};

static void assert_accounted_for(const struct problem *problem, const struct plan *plan)
{
    for (int s = 0; s < problem->service_count; s++)
        assert_true(!problem->services[s].sized || planned(plan, s, -1) || plan_unserved(plan, s));
    assert_true(plan->bound <= plan->value + 1e-9);
}

TEST(odd_problems_get_valid_plans)
{
    int served = 0;
    int unserved = 0;
    for (int seed = 0; seed < 600; seed++) {
        struct rng rng = rng_stream(seed, 0);
        struct sketch *sketch = demand_oddities(&rng);
        const struct objective *objective = both[seed % 2];
        for (const struct algorithm *a = objective->algorithms; a->name; a++) {
            if (text_equal(a->name, "exact") && problem_free_replicas(&sketch->problem))
                continue;
            struct plan *plan = demand_solve(sketch, objective->name, a->name, 0.002, 1);
            assert_accounted_for(&sketch->problem, plan);
            *(demand_unserved(plan) ? &unserved : &served) += 1;
            plan_destroy(plan);
        }
        sketch_destroy(sketch);
    }
    assert_true(served > 1000 && unserved > 300);
}

static struct sketch *middling_case(int which)
{
    struct rng rng = rng_stream(7, 0);
    return which ? demand_region(&rng, 10, 8, 150) : demand_tiers(&rng, 12, 10, 4, 6000);
}

TEST(the_plan_does_not_depend_on_the_threads)
{
    for (int i = 0; i < 2; i++) {
        struct sketch *sketch = middling_case(i);
        struct plan *one = demand_solve(sketch, both[i]->name, "auto", 0.02, 1);
        struct plan *three = demand_solve(sketch, both[i]->name, "auto", 0.02, 3);
        require(one->placement_count == three->placement_count && one->placement_count > 8);
        for (int p = 0; p < one->placement_count; p++) {
            assert_int_equal(one->placements[p].node, three->placements[p].node);
            assert_int_equal(one->placements[p].cpu, three->placements[p].cpu);
        }
        plan_destroy(one);
        plan_destroy(three);
        sketch_destroy(sketch);
    }
}

static bool at_once(void *context)
{
    (void)context;
    return true;
}

/* At this effort, a search that overlooked the guard would not end. */
TEST(an_expired_search_ends_with_a_valid_plan)
{
    for (int i = 0; i < 2; i++) {
        struct error err;
        struct sketch *sketch = middling_case(i);
        struct search search = {&sketch->problem, 1, 1e9, 1, NULL, at_once, NULL};
        for (const struct algorithm *a = both[i]->algorithms; a->name; a++) {
            struct plan *plan = solve(both[i], a, &search, &err);
            require(plan);
            assert_true(a != both[i]->algorithms || demand_unserved(plan) == 0);
            plan_destroy(plan);
        }
        sketch_destroy(sketch);
    }
}

TEST(too_much_to_size_is_refused_with_a_culprit)
{
    struct error err;
    int culprit = -1;
    struct sketch *sketch = middling_case(0);
    sketch->services[3].demand_count = 1000000; /* validation reads none of them */
    assert_int_equal(cost_objective.validate(&sketch->problem, &culprit, &err), -1);
    assert_int_equal(culprit, 3);
    assert_contains(err.text, "the limit is 10000000");
    sketch_destroy(sketch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(odd_problems_get_valid_plans),
        cmocka_unit_test(the_plan_does_not_depend_on_the_threads),
        cmocka_unit_test(an_expired_search_ends_with_a_valid_plan),
        cmocka_unit_test(too_much_to_size_is_refused_with_a_culprit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
