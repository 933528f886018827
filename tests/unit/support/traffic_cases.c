#include "tests/unit/support/traffic_cases.h"

#include "solver/solve.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"

enum {
    APP_SERVICES = 30,
};

struct sketch *sketch_apps(struct rng *rng, int apps, double full)
{
    struct sketch *sketch = sketch_create();
    for (int s = 0; s < apps * APP_SERVICES; s++) {
        sketch_service(sketch, 2 + rng_below(rng, 9), 0, 0);
        int earlier = MIN(s % APP_SERVICES, 8);
        for (int i = 0; i < MIN(earlier, 2); i++)
            sketch_edge(sketch, s - 1 - rng_below(rng, earlier), s,
                        1e3 * (20 + rng_below(rng, 31)));
    }
    for (double wanted = problem_free_replicas(&sketch->problem) / full; wanted > 0;) {
        int slots = 30 + rng_below(rng, 21);
        sketch_capacity(sketch, sketch_node(sketch, 1, 1), RESOURCE_SLOTS, slots);
        wanted -= slots;
    }
    return sketch;
}

static int by_bundle(const void *left, const void *right)
{
    return COMPARE(((const struct edge *)left)->bundle, ((const struct edge *)right)->bundle);
}

void split_service(struct sketch *sketch, int service)
{
    struct service whole = sketch->services[service];
    if (whole.replicas < 2)
        return;
    int part =
        sketch_service(sketch, 1, whole.requests[RESOURCE_CPU], whole.requests[RESOURCE_MEMORY]);
    sketch->services[service].replicas--;
    for (int e = sketch->problem.edge_count - 1; e >= 0; e--) {
        struct edge edge = sketch->edges[e];
        if (edge.from != service && edge.to != service)
            continue;
        edge.bytes /= whole.replicas;
        sketch->edges[e].bytes -= edge.bytes;
        *(edge.from == service ? &edge.from : &edge.to) = part;
        int added = sketch_edge(sketch, 0, 0, 0);
        sketch->edges[added] = edge;
    }
    qsort(sketch->edges, sketch->problem.edge_count, sizeof *sketch->edges, by_bundle);
}

void share_sites(struct sketch *sketch, int sites, double cross_site_weight)
{
    for (int n = 0; n < sketch->problem.node_count; n++)
        sketch->nodes[n].site = n % sites;
    sketch->problem.network.cross_site_weight = cross_site_weight;
}

struct plan *solve_traffic(const struct sketch *sketch, const char *algorithm, struct search search)
{
    struct error err = {""};
    const struct objective *traffic = objective_find("traffic", &err);
    search.problem = &sketch->problem;
    struct plan *plan =
        solve(traffic, objective_algorithm(traffic, algorithm, &err), &search, &err);
    if (!plan)
        fail_msg("%s", err.text);
    require(plan);
    return plan;
}

int replicas_added(const struct plan *before, const struct plan *after)
{
    int added = 0;
    for (const struct placement *p = after->placements;
         p < after->placements + after->placement_count; p++) {
        int count = 0;
        const struct placement *old = plan_placements_of(before, p->service, &count);
        int more = p->replicas;
        for (int i = 0; i < count; i++)
            more -= old[i].node == p->node ? old[i].replicas : 0;
        added += MAX(more, 0);
    }
    return added;
}
