#include "solver/completion/evaluate.h"
#include "solver/completion/spans.h"
#include "solver/completion/timeline.h"
#include "solver/search/fill.h"
#include "tests/unit/support/properties.h"
#include "tests/unit/support/unit.h"

static int worker(struct sketch *sketch, int replicas, double work)
{
    int s = sketch_service(sketch, replicas, 100, 100);
    sketch->services[s].work = work;
    return s;
}

static void assert_runs(const struct placement *placement, double start, double end)
{
    assert_near(placement->start, start, 1e-12);
    assert_near(placement->end, end, 1e-12);
}

TEST(a_replica_starts_when_its_share_has_come_from_every_replica_before_it)
{
    struct sketch *sketch = sketch_create();
    sketch_node(sketch, 1000, 1000);
    sketch_node(sketch, 1000, 1000);
    sketch->nodes[1].speed = 2;
    sketch->nodes[1].type = 7;
    sketch_link(sketch, 0, 1, 0.1, 1e6);
    int merge = worker(sketch, 2, 3);
    int split = worker(sketch, 2, 1);
    sketch->services[merge].typed_work = &(struct typed_work){7, 0.25};
    sketch->services[merge].typed_work_count = 1;
    sketch_edge(sketch, split, merge, 4e6);
    for (int i = 0; i < 4; i++)
        sketch_fix(sketch, i / 2, i % 2, 1);
    struct plan *plan = sketch_solve(sketch, "completion", "auto");
    /* Each of the four pairs exchanges 1 MB, which takes 1.1 s between the nodes. */
    assert_runs(&plan->placements[2], 0, 1);
    assert_runs(&plan->placements[3], 0, 0.5);
    assert_runs(&plan->placements[0], 1.6, 4.6);
    assert_runs(&plan->placements[1], 2.1, 2.35);
    assert_near(plan->value, 4.6, 1e-12);
    assert_near(plan->app_values[0], 4.6, 1e-12);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(a_cycle_is_named_in_the_order_of_its_edges)
{
    struct error err;
    int culprit = -1;
    struct sketch *sketch = sketch_create();
    for (int s = 0; s < 5; s++)
        worker(sketch, 1, 1);
    const int edges[][2] = {{4, 1}, {1, 2}, {2, 3}, {3, 0}, {3, 1}};
    for (int e = 0; e < 5; e++)
        sketch_edge(sketch, edges[e][0], edges[e][1], 1);
    assert_int_equal(completion_validate(&sketch->problem, &culprit, &err), -1);
    assert_contains(err.text, "cycle: s3 -> s1 -> s2 -> s3");
    assert_int_equal(culprit, 3);
    sketch->services[2].outside = true;
    assert_ok(completion_validate(&sketch->problem, &culprit, &err), &err);
    sketch_destroy(sketch);
}

TEST(a_very_long_cycle_is_cut_short)
{
    struct error err;
    int culprit = -1;
    struct sketch *sketch = sketch_create();
    for (int s = 0; s < 50000; s++)
        sketch_edge(sketch, worker(sketch, 1, 1), (s + 1) % 50000, 1);
    assert_int_equal(completion_validate(&sketch->problem, &culprit, &err), -1);
    assert_contains(err.text, "s0 -> s1 -> s2 -> s3 -> s4 -> s5 -> s6 -> s7 -> ... -> s0");
    sketch_destroy(sketch);
}

static double end_with_ties(const struct problem *problem, const struct plan *plan)
{
    double sum = 0;
    for (int app = 0; app < problem->app_count; app++)
        sum += plan->app_values[app];
    return plan->value + TIE_WEIGHT * sum;
}

/* Three apps, with edges between them, and one outside service. */
static struct sketch *mixed_problem(struct rng *rng, int services)
{
    struct sketch *sketch = sketch_random(rng, 5, services, 3);
    sketch->problem.app_count = 3;
    sketch->nodes[1].site = 0;
    for (int s = 0; s < services; s++)
        sketch->services[s].app = rng_below(rng, 3);
    sketch->services[2].outside = true;
    sketch_fix(sketch, 2, 4, sketch->services[2].replicas);
    return sketch;
}

TEST(the_scorer_agrees_with_the_definition)
{
    for (int seed = 0; seed < 30; seed++) {
        struct rng rng = {seed};
        struct sketch *sketch = mixed_problem(&rng, seed ? 8 : 150);
        assert_scorer_follows(sketch, "completion", &rng, end_with_ties);
        sketch_destroy(sketch);
    }
}

TEST(the_spans_agree_with_the_scorer_and_some_path_is_the_longest)
{
    for (int seed = 0; seed < 30; seed++) {
        struct rng rng = {seed};
        struct sketch *sketch = mixed_problem(&rng, 12);
        struct layout *layout = layout_create(&sketch->problem, sketch->arena);
        require(layout && layout_score_with(layout, &completion_scorer) == 0);
        require(fill_random(layout, &rng) == 0);
        struct spans *spans = spans_create(layout, sketch->arena);
        require(spans);
        assert_near(spans->end + TIE_WEIGHT * spans->app_sum, layout_value(layout), 1e-12);
        double longest_from_a_source = 0;
        for (int s = 0; s < 12; s++) {
            assert_true(spans_longest(spans, s) <= spans->end * (1 + 1e-12));
            if (spans->dag.before[s].count == 0)
                longest_from_a_source = fmax(longest_from_a_source, spans_longest(spans, s));
        }
        assert_near(longest_from_a_source, spans->end, 1e-12);
        sketch_destroy(sketch);
    }
}

TEST(auto_finds_the_best_plan_of_tiny_problems)
{
    for (int seed = 0; seed < 40; seed++) {
        struct rng rng = {seed};
        struct sketch *sketch = sketch_random(&rng, 3, 4, 2);
        sketch_constrain(sketch, &rng, seed % 3);
        for (int r = 0; r < sketch->problem.rule_count; r++)
            sketch->rules[r].soft = false;
        assert_auto_is_optimal(sketch, "completion");
        sketch_destroy(sketch);
    }
}

TEST(auto_is_never_worse_than_hmd)
{
    for (int seed = 0; seed < 20; seed++) {
        struct rng rng = {seed};
        struct sketch *sketch = sketch_random(&rng, 6, 20, 3);
        sketch_constrain(sketch, &rng, seed % 2);
        for (int r = 0; r < sketch->problem.rule_count; r++)
            sketch->rules[r].soft = false;
        assert_auto_leads(sketch, "completion", "hmd");
        sketch_destroy(sketch);
    }
}

TEST(ties_go_to_the_lower_sum_over_apps)
{
    struct sketch *sketch = sketch_create();
    sketch->problem.app_count = 3;
    for (int n = 0; n < 3; n++) {
        sketch_node(sketch, 100, 100);
        sketch->nodes[n].speed = 1 << n;
    }
    const double work[] = {1, 2, 100};
    for (int app = 0; app < 3; app++) {
        worker(sketch, 1, work[app]);
        sketch->services[app].app = app;
    }
    struct plan *plan = sketch_solve(sketch, "completion", "auto");
    assert_near(plan->value, 25, 1e-12);
    assert_near(plan->app_values[0] + plan->app_values[1], 2, 1e-12);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

/* The light service comes first and takes the one fast node; only P&P and a swap see better. */
TEST(the_papers_algorithms_differ_in_order_and_swaps)
{
    struct sketch *sketch = sketch_create();
    sketch_node(sketch, 100, 100);
    sketch_node(sketch, 100, 100);
    sketch->nodes[1].speed = 4;
    worker(sketch, 1, 1);
    worker(sketch, 1, 8);
    const char *const names[] = {"no-greedy", "p-and-p", "hmd"};
    for (int i = 0; i < 3; i++) {
        struct plan *plan = sketch_solve(sketch, "completion", names[i]);
        assert_near(plan->value, i ? 2 : 8, 1e-12);
        plan_destroy(plan);
    }
    sketch_destroy(sketch);
}

static void assert_swap_does_not_gain(struct layout *layout, const struct placement *u,
                                      const struct placement *v, double end)
{
    struct error err;
    struct plan *plan = plan_create(layout->problem);
    layout_move(layout, u->service, u->node, v->node, 1);
    layout_move(layout, v->service, v->node, u->node, 1);
    require(plan && layout_store(layout, plan) == 0);
    plan_sort(plan);
    assert_ok(completion_evaluate(layout->problem, plan, &err), &err);
    assert_true(layout_overfull(layout, u->node) || layout_overfull(layout, v->node) ||
                plan->value >= end - 1e-9);
    layout_move(layout, u->service, v->node, u->node, 1);
    layout_move(layout, v->service, u->node, v->node, 1);
    plan_destroy(plan);
}

TEST(hmd_ends_where_no_swap_within_capacity_gains)
{
    for (int seed = 0; seed < 20; seed++) {
        struct rng rng = {seed};
        struct sketch *sketch = sketch_random(&rng, 5, 12, 2);
        struct plan *plan = sketch_solve(sketch, "completion", "hmd");
        struct layout *layout = layout_create(&sketch->problem, sketch->arena);
        require(layout);
        layout_load(layout, plan);
        for (int u = 0; u < plan->placement_count; u++) {
            for (int v = 0; v < u; v++)
                assert_swap_does_not_gain(layout, &plan->placements[u], &plan->placements[v],
                                          plan->value);
        }
        plan_destroy(plan);
        sketch_destroy(sketch);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_replica_starts_when_its_share_has_come_from_every_replica_before_it),
        cmocka_unit_test(a_cycle_is_named_in_the_order_of_its_edges),
        cmocka_unit_test(a_very_long_cycle_is_cut_short),
        cmocka_unit_test(the_scorer_agrees_with_the_definition),
        cmocka_unit_test(the_spans_agree_with_the_scorer_and_some_path_is_the_longest),
        cmocka_unit_test(auto_finds_the_best_plan_of_tiny_problems),
        cmocka_unit_test(auto_is_never_worse_than_hmd),
        cmocka_unit_test(ties_go_to_the_lower_sum_over_apps),
        cmocka_unit_test(the_papers_algorithms_differ_in_order_and_swaps),
        cmocka_unit_test(hmd_ends_where_no_swap_within_capacity_gains),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
