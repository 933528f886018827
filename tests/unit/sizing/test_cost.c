#include "solver/solve.h"
#include "tests/unit/support/demand_cases.h"
#include "tests/unit/support/unit.h"

extern const struct objective cost_objective;

/* A site with no node, a dear node 1 ms from it and a cheap one 20 ms from it. */
static struct sketch *edge_and_cloud(void)
{
    struct sketch *sketch = sketch_create();
    sketch_site(sketch);
    sketch_node(sketch, 4000, GIB);
    sketch_node(sketch, 4000, GIB);
    sketch->nodes[0].cpu_price = 3;
    sketch_link(sketch, 0, sketch->nodes[1].site, 0.02, 0);
    return sketch;
}

TEST(an_instance_goes_as_far_as_its_deadline_makes_cheapest)
{
    static const struct {
        double deadline;
        int node;
        int64_t cpu;
    } cases[] = {{0.12, 1, 600}, {0.021, 0, 1000}, {0.016, 0, 1167}};
    for (size_t i = 0; i < 3; i++) {
        struct sketch *sketch = edge_and_cloud();
        sketch_demand(sketch, demand_service(sketch, 0.01, cases[i].deadline), 0, 50);
        struct plan *plan = sketch_solve(sketch, "cost", "auto");
        assert_int_equal(plan->placement_count, 1);
        assert_int_equal(plan->placements[0].node, cases[i].node);
        assert_int_equal(plan->placements[0].cpu, cases[i].cpu);
        assert_near(plan->bound, plan->value, 0.002);
        plan_destroy(plan);
        sketch_destroy(sketch);
    }
}

TEST(a_stream_is_split_to_fill_the_cheap_node_to_its_last_millicore)
{
    struct sketch *sketch = edge_and_cloud();
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.12), 0, 500);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    require(plan->placement_count == 2);
    assert_int_equal(plan->placements[1].cpu, 4000);
    assert_near(plan->placements[1].serves[0].rate, 390, 1e-9);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(gibbs_binds_every_site_to_every_instance_and_auto_only_the_routed)
{
    struct sketch *sketch = sketch_create();
    sketch_node(sketch, 8000, GIB);
    sketch_node(sketch, 8000, GIB);
    sketch_link(sketch, 0, 1, 0.018, 0);
    int s = demand_service(sketch, 0.01, 0.02);
    sketch_demand(sketch, s, 0, 50);
    sketch_demand(sketch, s, 1, 50);
    struct plan *routed = sketch_solve(sketch, "cost", "auto");
    struct plan *printed = demand_solve(sketch, "cost", "gibbs", 0.1, 1);
    assert_near(routed->value, 2 * 0.01 * (50 + 50), 1e-9);
    assert_near(printed->value, 0.01 * (100 + 500), 1e-9);
    plan_destroy(routed);
    plan_destroy(printed);
    sketch_destroy(sketch);
}

TEST(what_cannot_be_served_is_explained_and_the_rest_is_planned)
{
    struct sketch *sketch = edge_and_cloud();
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.0005), 0, 1);
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.002), 0, 1);
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.12), 0, 2000);
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.12), 0, 50);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    assert_contains(demand_remarks(plan, 0), "site site0 within 500 ");
    assert_contains(demand_remarks(plan, 0), "the nearest node, n0, is 1 ms away");
    assert_contains(demand_remarks(plan, 1),
                    "n0, where an instance needs 10.01 cores of cpu and has 4");
    assert_contains(demand_remarks(plan, 2), "of the 2000 requests a second from site site0");
    assert_int_equal(demand_unserved(plan), 3);
    assert_near(plan->value, 0.6, 1e-9);
    assert_near(plan->bound, 0, 0);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(missing_figures_have_defaults_that_are_remarked_on)
{
    struct sketch *sketch = edge_and_cloud();
    sketch_demand(sketch, demand_service(sketch, 0.01, 0), 0, 80);
    sketch_demand(sketch, demand_service(sketch, 0, 0.01), 0, 80);
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.01), 0, 0);
    sketch_request(sketch, 1, RESOURCE_CPU, 300);
    sketch_request(sketch, 2, RESOURCE_CPU, 200);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    require(plan->placement_count == 3);
    assert_near(plan->value, 1.0 + 3 * 0.3 + 0.2, 1e-9);
    assert_contains(demand_remarks(plan, 0), "no deadline");
    assert_contains(demand_remarks(plan, 1), "no work");
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(a_fixed_instance_stays_though_it_has_nothing_to_do)
{
    struct sketch *sketch = edge_and_cloud();
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.12), 0, 50);
    sketch_fix(sketch, 0, 0, 1);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    require(plan->placement_count == 2);
    assert_int_equal(plan->placements[0].serve_count, 0);
    assert_near(plan->value, 0.6, 1e-9);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(sized_services_leave_room_for_one_that_has_no_choice)
{
    struct sketch *sketch = edge_and_cloud();
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.12), 0, 200);
    sketch_exclude(sketch, sketch_service(sketch, 1, 3900, 0), 0);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    assert_int_equal(planned(plan, 1, 1), 1);
    assert_int_equal(demand_unserved(plan), 0);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(the_checker_refuses_a_millicore_too_few_and_a_lost_request)
{
    struct error err;
    struct sketch *sketch = edge_and_cloud();
    sketch_demand(sketch, demand_service(sketch, 0.01, 0.12), 0, 50);
    struct plan *plan = sketch_solve(sketch, "cost", "auto");
    plan->placements[0].cpu--;
    assert_int_equal(solve_finish(&cost_objective, &sketch->problem, plan, &err), -1);
    assert_contains(err.text, "misses its deadline for site site0");
    plan->placements[0].serves[0].rate = 49;
    assert_int_equal(solve_finish(&cost_objective, &sketch->problem, plan, &err), -1);
    assert_contains(err.text, "serves 49 of the 50");
    plan_destroy(plan);
    sketch_destroy(sketch);
}

enum {
    NODES = 3,
    SERVICES = 2,
    SITES = 2,
    HALVES = 2 * SERVICES * SITES,
};

/* The value when half i of the streams goes to nodes[i], or INFINITY if that does not fit. */
static double value_of_halves(const struct problem *problem, const int *nodes)
{
    double value = 0;
    for (int n = 0; n < NODES; n++) {
        double cpu = 0;
        double storage = 0;
        for (int s = 0; s < SERVICES; s++) {
            const struct service *service = &problem->services[s];
            double rate = 0;
            double way = 0;
            for (int half = 0; half < 2 * SITES; half++) {
                bool here = nodes[2 * SITES * s + half] == n;
                rate += here ? service->demand[half / 2].rate / 2 : 0;
                way = here ? fmax(way, problem_site_transfer(problem, half / 2, n, 0)) : way;
            }
            cpu +=
                rate > 0 ? ceil(1000 * service->work * (rate + 1 / (service->deadline - way))) : 0;
            storage += rate > 0 ? (double)service->requests[RESOURCE_STORAGE] : 0;
        }
        const struct node *node = &problem->nodes[n];
        if (cpu > (double)node->room[RESOURCE_CPU] ||
            storage > (double)node->room[RESOURCE_STORAGE])
            return INFINITY;
        value += cpu / 1000 * node->cpu_price + storage / GIB * node->storage_price;
    }
    return value;
}

static double brute_force(const struct problem *problem)
{
    double least = INFINITY;
    for (int code = 0; code < pow(NODES, HALVES); code++) {
        int nodes[HALVES];
        for (int i = 0, rest = code; i < HALVES; i++, rest /= NODES)
            nodes[i] = rest % NODES;
        least = fmin(least, value_of_halves(problem, nodes));
    }
    return least;
}

/* Where CPU is ample no split pays, so brute force is optimal. Elsewhere finer splits can win. */
TEST(exact_and_auto_match_brute_force)
{
    int compared = 0;
    for (int seed = 0; seed < 40; seed++) {
        struct rng rng = rng_stream(seed, 0);
        bool ample = seed % 2;
        struct sketch *sketch = demand_tiers(&rng, NODES, SERVICES, SITES, ample ? 99000 : 3000);
        double least = brute_force(&sketch->problem);
        /* At no effort, the search that gives exact its start has done nothing to speak of. */
        struct plan *exact = demand_solve(sketch, "cost", "exact", 0.002, 1);
        struct plan *ours = sketch_solve(sketch, "cost", "auto");
        if (isfinite(least)) {
            assert_int_equal(demand_unserved(exact) + demand_unserved(ours), 0);
            assert_true(exact->value < least + 0.01 && (!ample || exact->value > least - 1e-9));
            assert_near(exact->bound, exact->value, 0.005);
            assert_near(ours->value, exact->value, 0.005);
            assert_true(ours->bound <= exact->value);
            compared++;
        }
        plan_destroy(exact);
        plan_destroy(ours);
        sketch_destroy(sketch);
    }
    assert_true(compared > 30);
}

/* These are too large for auto to hand to the integer program. */
TEST(the_search_and_its_bound_come_close_to_exact)
{
    int compared = 0;
    for (int seed = 0; seed < 10; seed++) {
        struct rng rng = rng_stream(seed, 2);
        struct sketch *sketch = demand_tiers(&rng, 4, 3, 3, seed % 2 ? 99000 : 6000);
        struct plan *exact = sketch_solve(sketch, "cost", "exact");
        struct plan *ours = sketch_solve(sketch, "cost", "auto");
        if (!demand_unserved(exact)) {
            assert_near(ours->value, exact->value, 0.02);
            assert_true(ours->bound <= exact->value && ours->bound > 0.6 * exact->value);
            compared++;
        }
        plan_destroy(exact);
        plan_destroy(ours);
        sketch_destroy(sketch);
    }
    assert_true(compared >= 8);
}

TEST(auto_is_never_worse_than_the_paper_or_its_baselines)
{
    static const char *const rivals[] = {"gibbs", "random", "coarse", "greedy"};
    int compared = 0;
    for (int seed = 0; seed < 6; seed++) {
        struct rng rng = rng_stream(seed, 1);
        struct sketch *sketch = demand_tiers(&rng, 5, 4, 3, 6000);
        struct plan *ours = demand_solve(sketch, "cost", "auto", 0.2, 1);
        for (int i = 0; i < 4; i++) {
            struct plan *rival = demand_solve(sketch, "cost", rivals[i], 0.1, 1);
            assert_true(demand_unserved(ours) <= demand_unserved(rival));
            assert_true(demand_unserved(rival) || ours->value <= rival->value + 1e-9);
            compared += !demand_unserved(rival);
            plan_destroy(rival);
        }
        plan_destroy(ours);
        sketch_destroy(sketch);
    }
    assert_true(compared >= 16);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_instance_goes_as_far_as_its_deadline_makes_cheapest),
        cmocka_unit_test(a_stream_is_split_to_fill_the_cheap_node_to_its_last_millicore),
        cmocka_unit_test(gibbs_binds_every_site_to_every_instance_and_auto_only_the_routed),
        cmocka_unit_test(what_cannot_be_served_is_explained_and_the_rest_is_planned),
        cmocka_unit_test(missing_figures_have_defaults_that_are_remarked_on),
        cmocka_unit_test(a_fixed_instance_stays_though_it_has_nothing_to_do),
        cmocka_unit_test(sized_services_leave_room_for_one_that_has_no_choice),
        cmocka_unit_test(the_checker_refuses_a_millicore_too_few_and_a_lost_request),
        cmocka_unit_test(exact_and_auto_match_brute_force),
        cmocka_unit_test(the_search_and_its_bound_come_close_to_exact),
        cmocka_unit_test(auto_is_never_worse_than_the_paper_or_its_baselines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
