/* Runs requests through the planned instances, to see that the formulas keep their promise. */
#include "tests/unit/support/demand_cases.h"
#include "tests/unit/support/unit.h"

#define REQUESTS 400000

struct observed {
    double mean; /* response time, without the network */
    double late; /* the share that took longer than the limit */
};

static double exponential(struct rng *rng, double mean)
{
    return -mean * log(1 - rng_unit(rng));
}

/* Poisson arrivals at one server that takes them in turn (Lindley's recursion). */
static struct observed simulate(double rate, double cores, double work, double limit,
                                struct rng *rng)
{
    struct observed seen = {0};
    double response = 0;
    for (int i = 0; i < REQUESTS; i++) {
        double wait = fmax(response - exponential(rng, 1 / rate), 0);
        response = wait + exponential(rng, work / cores);
        seen.mean += response / REQUESTS;
        seen.late += response > limit ? 1.0 / REQUESTS : 0;
    }
    return seen;
}

TEST(cost_instances_just_meet_their_mean_deadline)
{
    struct rng rng = rng_stream(1, 0);
    struct sketch *sketch = demand_tiers(&rng, 5, 4, 3, 5000);
    struct plan *plan = demand_solve(sketch, "cost", "auto", 0.1, 1);
    assert_true(plan->placement_count > 4 && demand_unserved(plan) == 0);
    for (const struct placement *p = plan->placements; p < plan->placements + plan->placement_count;
         p++) {
        const struct service *service = &sketch->services[p->service];
        double rate = 0;
        double way = 0;
        for (int i = 0; i < p->serve_count; i++) {
            int site = service->demand[p->serves[i].entry].site;
            rate += p->serves[i].rate;
            way = fmax(way, problem_site_transfer(&sketch->problem, site, p->node, 0));
        }
        double cores = (double)p->cpu / 1000;
        double planned_size = way + simulate(rate, cores, service->work, 0, &rng).mean;
        double smaller = way + simulate(rate, 0.9 * cores, service->work, 0, &rng).mean;
        assert_near(planned_size / service->deadline, 1, 0.06);
        assert_true(smaller > service->deadline);
    }
    plan_destroy(plan);
    sketch_destroy(sketch);
}

/* An instance with one client gives it all that it has beyond its base. */
TEST(servers_clients_just_meet_their_miss_rate)
{
    struct rng rng = rng_stream(2, 0);
    struct sketch *sketch = demand_region(&rng, 4, 8, 8);
    struct plan *plan = sketch_solve(sketch, "servers", "auto");
    assert_true(plan->placement_count == 8 && plan->value > floor(plan->value));
    for (const struct placement *p = plan->placements; p < plan->placements + plan->placement_count;
         p++) {
        const struct service *service = &sketch->services[p->service];
        struct stream client = service->demand[0];
        double cores = (double)(p->cpu - service->requests[RESOURCE_CPU]) / 1000;
        double limit =
            service->deadline - problem_site_transfer(&sketch->problem, client.site, p->node, 0);
        assert_near(simulate(client.rate, cores, service->work, limit, &rng).late /
                        service->miss_rate,
                    1, 0.06);
        assert_true(simulate(client.rate, 0.9 * cores, service->work, limit, &rng).late >
                    service->miss_rate);
    }
    plan_destroy(plan);
    sketch_destroy(sketch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cost_instances_just_meet_their_mean_deadline),
        cmocka_unit_test(servers_clients_just_meet_their_miss_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
