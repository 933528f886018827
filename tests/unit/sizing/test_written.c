/* Services that keep their replicas and requests, as on a cluster. */
#include "solver/search/layout.h"
#include "tests/unit/support/demand_cases.h"
#include "tests/unit/support/unit.h"

extern const struct objective cost_objective, servers_objective;

/* Nodes that are 0, 10 and 20 ms from site 0, and cheaper the farther they are. */
static struct sketch *three_tiers(void)
{
    struct sketch *sketch = sketch_create();
    for (int n = 0; n < 3; n++) {
        sketch_node(sketch, 4000, 4 * GIB);
        sketch->nodes[n].cpu_price = 3 - n;
        if (n)
            sketch_link(sketch, 0, n, 0.01 * n, 0);
    }
    return sketch;
}

/* Each replica can compute 100 requests a second. */
static int add_written(struct sketch *sketch, int replicas, double deadline)
{
    int s = sketch_service(sketch, replicas, 1000, 0);
    sketch->services[s].work = 0.01;
    sketch->services[s].deadline = deadline;
    return s;
}

TEST(prices_alone_fill_the_cheapest_nodes)
{
    struct sketch *sketch = three_tiers();
    sketch_service(sketch, 6, 1000, 0);
    sketch_service(sketch, 1, 0, 0);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    assert_near(plan->value, 4 * 1 + 2 * 2, 1e-12);
    assert_int_equal(planned(plan, 1, 2), 1);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(replicas_take_the_cheapest_node_that_meets_the_deadline)
{
    /* At 50 requests a second the queue takes 20 ms. */
    static const double deadlines[] = {0.025, 0.032, 0.045};
    for (int n = 0; n < 3; n++) {
        struct sketch *sketch = three_tiers();
        sketch_demand(sketch, add_written(sketch, 2, deadlines[n]), 0, 100);
        struct plan *plan = sketch_solve(sketch, "cost", "auto");
        assert_int_equal(planned(plan, 0, n), 2);
        assert_string_equal(demand_remarks(plan, 0), "");
        plan_destroy(plan);
        sketch_destroy(sketch);
    }
}

TEST(routes_even_out_the_response_time)
{
    struct sketch *sketch = three_tiers();
    sketch_demand(sketch, add_written(sketch, 2, 1), 0, 60 + 100.0 / 3);
    sketch_fix(sketch, 0, 0, 1);
    sketch_fix(sketch, 0, 1, 1);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    assert_near(plan->placements[0].serves[0].rate, 60, 1e-4); /* 25 ms, and so is 10 + 15 */
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(a_missed_deadline_is_a_remark_and_all_is_still_routed)
{
    static const char *const objectives_[] = {"cost", "servers"};
    for (int i = 0; i < 2; i++) {
        struct sketch *sketch = three_tiers();
        sketch_demand(sketch, add_written(sketch, 1, 0.05), 0, 500);
        sketch_demand(sketch, add_written(sketch, 1, 0.015), 0, 1);
        sketch_fix(sketch, 1, 2, 1);
        struct plan *plan = sketch_solve(sketch, objectives_[i], "auto");
        assert_contains(demand_remarks(plan, 0), "its replicas are too small");
        assert_contains(demand_remarks(plan, 1), "the nearest replica is 20 ms from site site0");
        assert_int_equal(demand_unserved(plan), 0);
        assert_near(plan->placements[0].serves[0].rate, 500, 1e-9);
        plan_destroy(plan);
        sketch_destroy(sketch);
    }
}

TEST(servers_packs_replicas_on_the_fewest_nodes)
{
    static const int64_t sizes[] = {500, 300, 200, 700, 100, 400, 600, 200};
    struct sketch *sketch = sketch_create();
    for (int n = 0; n < 30; n++)
        sketch_node(sketch, n % 3 ? 1000 : 3000, GIB);
    for (int s = 0; s < 8; s++)
        sketch_service(sketch, 5, sizes[s], 0);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_near(plan->value, 5, 0);
    assert_near(plan->bound, 5, 0);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(servers_takes_another_node_only_to_reach_a_site)
{
    for (int tight = 0; tight < 2; tight++) {
        struct sketch *sketch = three_tiers();
        sketch_exclude(sketch, add_written(sketch, 2, tight ? 0.015 : 1), 1);
        sketch_demand(sketch, 0, 0, 1);
        sketch_demand(sketch, 0, 2, 3);
        struct plan *plan = sketch_solve(sketch, "servers", "auto");
        assert_near(plan->value, tight ? 2 : 1.25, 1e-12);
        plan_destroy(plan);
        sketch_destroy(sketch);
    }
}

static void assert_scorer_has_no_memory(const struct objective *objective, int seed)
{
    struct rng rng = rng_stream(seed, 0);
    struct sketch *sketch = demand_oddities(&rng);
    const struct problem *problem = &sketch->problem;
    for (int s = 0; s < problem->service_count; s++)
        sketch->services[s].sized = false;
    struct layout *walked = layout_create(problem, sketch->arena);
    require(walked && layout_score_with(walked, objective->scorer) == 0);
    for (int step = 0; step < 30; step++) {
        int s = rng_below(&rng, problem->service_count);
        int n = rng_below(&rng, problem->node_count);
        if (walked->services[s].placed < problem->services[s].replicas)
            layout_add(walked, s, n, 1);
        else
            layout_remove(walked, s, n, layout_movable(walked, s, n));
        assert_true(isfinite(layout_value(walked)));
    }
    void *fresh = objective->scorer->create(walked, sketch->arena);
    assert_near(layout_value(walked), objective->scorer->value(fresh), 0);
    sketch_destroy(sketch);
}

TEST(a_scorer_depends_on_the_layout_and_not_on_the_way_to_it)
{
    for (int seed = 0; seed < 200; seed++)
        assert_scorer_has_no_memory(seed % 2 ? &cost_objective : &servers_objective, seed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(prices_alone_fill_the_cheapest_nodes),
        cmocka_unit_test(replicas_take_the_cheapest_node_that_meets_the_deadline),
        cmocka_unit_test(routes_even_out_the_response_time),
        cmocka_unit_test(a_missed_deadline_is_a_remark_and_all_is_still_routed),
        cmocka_unit_test(servers_packs_replicas_on_the_fewest_nodes),
        cmocka_unit_test(servers_takes_another_node_only_to_reach_a_site),
        cmocka_unit_test(a_scorer_depends_on_the_layout_and_not_on_the_way_to_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
