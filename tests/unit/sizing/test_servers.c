#include "solver/solve.h"
#include "tests/unit/support/demand_cases.h"
#include "tests/unit/support/unit.h"

extern const struct objective servers_objective;

/* Each client takes 1 GiB and next to no CPU. */
static int add_clients(struct sketch *sketch, double deadline, const int *sites, int count)
{
    int s = demand_service(sketch, 1e-5, deadline);
    sketch->services[s].memory_per_client = GIB;
    for (int i = 0; i < count; i++)
        sketch_demand(sketch, s, sites[i], 1);
    return s;
}

TEST(an_instance_takes_its_base_and_each_clients_queue)
{
    struct sketch *sketch = sketch_create();
    sketch_node(sketch, 8000, 8 * GIB);
    int s = demand_service(sketch, 0.02, 0.051);
    sketch_request(sketch, s, RESOURCE_CPU, 500);
    sketch_request(sketch, s, RESOURCE_MEMORY, GIB);
    sketch->services[s].miss_rate = exp(-3);
    sketch->services[s].memory_per_client = GIB;
    sketch_demand(sketch, s, sketch_site(sketch), 10);
    sketch_demand(sketch, s, 0, 5);
    sketch_demand(sketch, s, 0, 0);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_int_equal(plan->placements[0].cpu,
                     ceil(500 + 20 * (10 + 3 / 0.05) + 20 * (5 + 3 / 0.051)));
    assert_int_equal(plan->placements[0].memory, 3 * GIB);
    assert_near(plan->value, 1 + 10.0 / 15, 1e-12);
    assert_near(plan->bound, 1, 0);

    struct error err;
    plan->placements[0].cpu--;
    assert_int_equal(solve_finish(&servers_objective, &sketch->problem, plan, &err), -1);
    assert_contains(err.text, "too small for its clients");
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(one_large_node_beats_local_service_on_two)
{
    struct sketch *sketch = sketch_create();
    for (int n = 0; n < 3; n++)
        sketch_node(sketch, 1000, (n == 2 ? 4 : 2) * GIB);
    add_clients(sketch, 0.1, (int[]){0, 0, 1, 2}, 4);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_near(plan->value, 1.75, 1e-12);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(a_busy_site_gets_several_nodes)
{
    struct sketch *sketch = sketch_create();
    for (int n = 0; n < 6; n++) {
        sketch_node(sketch, 1000, 2 * GIB);
        sketch->nodes[n].site = n / 2;
    }
    add_clients(sketch, 0.1, (int[]){2, 2, 2, 2, 1, 0}, 6);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_near(plan->value, 3 + 1.0 / 6, 1e-12);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

/* On a ring where a node reaches only its two neighbours, every third one is needed. */
TEST(tight_deadlines_make_it_a_set_cover)
{
    enum {
        RING = 18
    };
    int sites[RING];
    struct sketch *sketch = sketch_create();
    sketch->problem.network.defaults.latency = 1;
    for (int n = 0; n < RING; n++)
        sites[n] = sketch_node(sketch, 1000, 99 * GIB);
    for (int n = 0; n < RING; n++)
        sketch_link(sketch, n * 7 % RING, (n + 1) * 7 % RING, 0.001, 0);
    add_clients(sketch, 0.1, sites, RING);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_near(plan->value, 6 + 2.0 / 3, 1e-12);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(a_node_that_others_need_anyway_is_used_first)
{
    struct sketch *sketch = sketch_create();
    sketch_node(sketch, 1000, 4 * GIB);
    sketch_node(sketch, 1000, 4 * GIB);
    add_clients(sketch, 0.1, (int[]){0, 0, 1}, 3);
    sketch_exclude(sketch, sketch_service(sketch, 1, 100, GIB), 0);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_near(plan->value, 1 + 2.0 / 3, 1e-12);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

TEST(demand_beyond_capacity_costs_one_service_and_not_both)
{
    struct sketch *sketch = sketch_create();
    sketch_node(sketch, 1000, 4 * GIB);
    add_clients(sketch, 0.1, (int[]){0, 0, 0}, 3);
    add_clients(sketch, 0.1, (int[]){0, 0, 0}, 3);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_int_equal(demand_unserved(plan), 1);
    assert_contains(plan->remarks[0].text, "from site site0: the nearest miss is n0");
    assert_contains(plan->remarks[0].text, "of memory");
    assert_int_equal(plan->placement_count, 1);
    plan_destroy(plan);
    sketch_destroy(sketch);
}

/* The value when client c of all goes to digit c of `code`, or INFINITY if that does not fit. */
static double value_of_code(const struct problem *problem, int code)
{
    double cpu[4] = {0};
    double memory[4] = {0};
    double rates[2] = {0};
    for (const struct service *s = problem->services;
         s < problem->services + problem->service_count; s++) {
        double own[4] = {0};
        for (int e = 0; e < s->demand_count; e++, code /= 4) {
            int n = code % 4;
            double left = s->deadline - problem_site_transfer(problem, s->demand[e].site, n, 0);
            own[n] += 1000 * s->work * (s->demand[e].rate - log(s->miss_rate) / left);
            memory[n] += (double)s->memory_per_client;
            rates[s->demand[e].site != n] += s->demand[e].rate;
        }
        for (int n = 0; n < 4; n++) {
            cpu[n] += own[n] > 0 ? ceil(own[n]) + (double)s->requests[RESOURCE_CPU] : 0;
            memory[n] += own[n] > 0 ? (double)s->requests[RESOURCE_MEMORY] : 0;
        }
    }
    double value = rates[1] / (rates[0] + rates[1]);
    for (int n = 0; n < 4; n++) {
        const int64_t *room = problem->nodes[n].room;
        bool fits =
            cpu[n] <= (double)room[RESOURCE_CPU] && memory[n] <= (double)room[RESOURCE_MEMORY];
        value += fits ? (double)(cpu[n] > 0) : INFINITY;
    }
    return value;
}

TEST(auto_matches_brute_force)
{
    for (int seed = 0; seed < 40; seed++) {
        struct rng rng = rng_stream(seed, 0);
        struct sketch *sketch = demand_region(&rng, 4, 3, 7);
        double least = INFINITY;
        for (int code = 0; code < 1 << 14; code++)
            least = fmin(least, value_of_code(&sketch->problem, code));
        struct plan *plan = sketch_solve(sketch, "servers", "auto");
        assert_near(plan->value, least, 1e-9);
        assert_true(plan->bound >= 1 && plan->bound <= floor(least));
        plan_destroy(plan);
        sketch_destroy(sketch);
    }
}

TEST(auto_is_never_worse_than_the_paper_and_each_step_of_sesw_helps)
{
    double sums[3] = {0};
    for (int seed = 0; seed < 8; seed++) {
        struct rng rng = rng_stream(seed, 1);
        struct sketch *sketch = demand_region(&rng, 8, 6, 60);
        struct plan *ours = demand_solve(sketch, "servers", "auto", 0.3, 1);
        assert_int_equal(demand_unserved(ours), 0);
        for (int a = 1; servers_objective.algorithms[a].name; a++) {
            struct plan *rival =
                sketch_solve(sketch, "servers", servers_objective.algorithms[a].name);
            assert_true(demand_unserved(rival) || ours->value <= rival->value + 1e-9);
            if (a <= 3) /* colsda, then without MaxLocal, then without SeSw */
                sums[a - 1] += rival->value;
            plan_destroy(rival);
        }
        plan_destroy(ours);
        sketch_destroy(sketch);
    }
    assert_true(sums[0] < sums[1] && sums[1] < sums[2]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_instance_takes_its_base_and_each_clients_queue),
        cmocka_unit_test(one_large_node_beats_local_service_on_two),
        cmocka_unit_test(a_busy_site_gets_several_nodes),
        cmocka_unit_test(tight_deadlines_make_it_a_set_cover),
        cmocka_unit_test(a_node_that_others_need_anyway_is_used_first),
        cmocka_unit_test(demand_beyond_capacity_costs_one_service_and_not_both),
        cmocka_unit_test(auto_matches_brute_force),
        cmocka_unit_test(auto_is_never_worse_than_the_paper_and_each_step_of_sesw_helps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
