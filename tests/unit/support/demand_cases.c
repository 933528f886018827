#include "tests/unit/support/demand_cases.h"

#include "solver/solve.h"
#include "tests/unit/support/unit.h"

static double between(struct rng *rng, double low, double high)
{
    return low + (high - low) * rng_unit(rng);
}

int demand_service(struct sketch *sketch, double work, double deadline)
{
    int s = sketch_service(sketch, 1, 0, 0);
    sketch->services[s].sized = true;
    sketch->services[s].work = work;
    sketch->services[s].deadline = deadline;
    return s;
}

struct sketch *demand_tiers(struct rng *rng, int nodes, int services, int sites, int64_t cpu)
{
    struct sketch *sketch = sketch_create();
    for (int site = 0; site < sites; site++)
        sketch_site(sketch);
    for (int n = 0; n < nodes; n++) {
        double distance = (n + 1.0) / nodes;
        sketch_node(sketch, cpu, GIB);
        sketch_capacity(sketch, n, RESOURCE_STORAGE, 10 * GIB);
        sketch->nodes[n].cpu_price = between(rng, 1, 1.5) / distance;
        sketch->nodes[n].storage_price = between(rng, 0, 0.2);
        for (int site = 0; site < sites; site++)
            sketch_link(sketch, site, sketch->nodes[n].site,
                        0.015 * distance * between(rng, 0.2, 1), 0);
    }
    for (int s = 0; s < services; s++) {
        double work = between(rng, 0.005, 0.02);
        demand_service(sketch, work, between(rng, 0.016, 0.05));
        sketch_request(sketch, s, RESOURCE_STORAGE, GIB * (2 + rng_below(rng, 5)));
        for (int site = 0; site < sites; site++)
            sketch_demand(sketch, s, site, between(rng, 20, 80));
    }
    return sketch;
}

struct sketch *demand_region(struct rng *rng, int nodes, int services, int clients)
{
    struct sketch *sketch = sketch_create();
    sketch->problem.network.defaults.latency = 0.004;
    int64_t cpu = 1500 + 3000 * clients / nodes;
    for (int n = 0; n < nodes; n++)
        sketch_node(sketch, cpu + rng_below(rng, 2) * cpu / 2, 2 * cpu);
    for (int s = 0; s < services; s++) {
        double work = between(rng, 0.01, 0.03);
        demand_service(sketch, work, between(rng, 0.04, 0.1));
        sketch_request(sketch, s, RESOURCE_CPU, 200 + rng_below(rng, 600));
        sketch_request(sketch, s, RESOURCE_MEMORY, 500);
        sketch->services[s].miss_rate = between(rng, 0.01, 0.1);
        sketch->services[s].memory_per_client = 500 + rng_below(rng, 2000);
    }
    for (int c = 0; c < clients; c++) {
        int site = rng_below(rng, nodes);
        sketch_demand(sketch, c % services, site, between(rng, 2, 10));
    }
    return sketch;
}

static void add_odd_service(struct sketch *sketch, struct rng *rng)
{
    const struct problem *problem = &sketch->problem;
    double work = rng_below(rng, 6) ? between(rng, 0.001, 0.03) : 0;
    int s = demand_service(sketch, work, rng_below(rng, 6) ? between(rng, 0.004, 0.1) : 0);
    struct service *service = &sketch->services[s];
    for (int e = rng_below(rng, 6); e > 0; e--) {
        int site = rng_below(rng, problem->network.site_count);
        sketch_demand(sketch, s, site, rng_below(rng, 6) ? pow(10, between(rng, -4, 2.3)) : 0);
    }
    service->sized = service->demand_count && rng_below(rng, 4);
    service->replicas = 1 + rng_below(rng, 4);
    service->max_per_node = rng_below(rng, 3);
    service->miss_rate = rng_below(rng, 2) * 0.02;
    service->request_size = rng_below(rng, 2) * 1e5;
    service->memory_per_client = rng_below(rng, 3) * 200;
    sketch_request(sketch, s, RESOURCE_CPU, 250 * rng_below(rng, 4));
    sketch_request(sketch, s, RESOURCE_MEMORY, 300 * rng_below(rng, 4));
    sketch_request(sketch, s, RESOURCE_STORAGE, GIB * rng_below(rng, 3));
    if (rng_below(rng, 4) == 0)
        sketch_exclude(sketch, s, rng_below(rng, problem->node_count));
    if (rng_below(rng, 4) == 0)
        sketch_fix(sketch, s, rng_below(rng, problem->node_count), 1);
}

struct sketch *demand_oddities(struct rng *rng)
{
    struct sketch *sketch = sketch_create();
    sketch->problem.network.defaults.latency = 0.005;
    sketch_site(sketch);
    for (int n = 0, nodes = 1 + rng_below(rng, 5); n < nodes; n++) {
        int64_t cpu = 1000 * rng_below(rng, 7);
        sketch_node(sketch, cpu, 1000 * (1 + rng_below(rng, 5)));
        sketch_capacity(sketch, n, RESOURCE_STORAGE, GIB * (2 + rng_below(rng, 6)));
        sketch_capacity(sketch, n, RESOURCE_SLOTS, 2 + rng_below(rng, 8));
        sketch->nodes[n].site = 1 + rng_below(rng, n + 1);
        sketch->nodes[n].speed = between(rng, 0.5, 2);
        sketch->nodes[n].cpu_price = rng_below(rng, 4);
        sketch->nodes[n].storage_price = rng_below(rng, 2) * 0.1;
    }
    for (int s = 1 + rng_below(rng, 5); s > 0; s--)
        add_odd_service(sketch, rng);
    return sketch;
}

struct plan *demand_solve(const struct sketch *sketch, const char *objective, const char *algorithm,
                          double effort, int threads)
{
    struct error err = {""};
    struct search search = {
        .problem = &sketch->problem, .seed = 1, .effort = effort, .threads = threads};
    const struct objective *goal = objective_find(objective, &err);
    require(goal);
    struct plan *plan = solve(goal, objective_algorithm(goal, algorithm, &err), &search, &err);
    if (!plan)
        fail_msg("%s", err.text);
    require(plan);
    return plan;
}

const char *demand_remarks(const struct plan *plan, int service)
{
    const char *text = "";
    for (int i = 0; i < plan->remark_count; i++) {
        if (plan->remarks[i].service == service)
            text = arena_printf(plan->arena, "%s%s\n", text, plan->remarks[i].text);
    }
    return text;
}

int demand_unserved(const struct plan *plan)
{
    int count = 0;
    for (int i = 0; i < plan->remark_count; i++)
        count += plan->remarks[i].unserved;
    return count;
}
