#include "solver/sizing/sizing.h"

#include "util/macros.h"

#include <string.h>

/* Of a service's site or client with a node. Each costs a search some 30 bytes. */
#define MAX_PAIRS 10000000

int sizing_validate(const struct problem *problem, int *culprit, struct error *err)
{
    int64_t pairs = 0;
    int most = 0;
    for (int s = 0; s < problem->service_count; s++) {
        const struct service *service = &problem->services[s];
        if (!service->sized)
            continue;
        pairs += (int64_t)service->demand_count * problem->node_count;
        if (service->demand_count > most) {
            most = service->demand_count;
            *culprit = s;
        }
    }
    if (pairs <= MAX_PAIRS)
        return 0;
    return error_set(err,
                     "too much to size: all demand entries times the nodes make %lld, and the "
                     "limit is %d; merge entries, or plan on fewer nodes",
                     (long long)pairs, MAX_PAIRS);
}

static void describe_node(const struct sizing *sizing, struct load *load, int n)
{
    const struct service *spec = load->spec;
    double margin = spec->deadline > 0 ? 1 : 1 / UTILISATION_WITHOUT_DEADLINE;
    load->work[n] = 1000 * margin * problem_work(sizing->problem, load->service, n);
    /* `cost` chooses all of an instance's CPU, unless there is nothing to choose it by. */
    bool chosen =
        sizing->queueing == QUEUE_PER_INSTANCE && load->work[n] > 0 && load->origins.count;
    load->base_cpu[n] = chosen ? 0 : spec->requests[RESOURCE_CPU];
    bool allowed = load->fixed[n] || service_may_use(spec, n);
    for (int o = 0; o < load->origins.count; o++) {
        int site = load->origins.items[o].site;
        double transfer = allowed
                              ? problem_site_transfer(sizing->problem, site, n, spec->request_size)
                              : INFINITY;
        load_headroom(load, n)[o] =
            queue_headroom(sizing->queueing, spec->miss_rate, service_deadline(spec), transfer);
    }
}

static int add_load(struct sizing *sizing, int s)
{
    int nodes = sizing->problem->node_count;
    struct load *load = &sizing->loads[sizing->load_count++];
    *load = (struct load){.service = s, .spec = &sizing->problem->services[s]};
    if (origins_of(load->spec, &load->origins, sizing->arena) < 0)
        return -1;
    load->work = ARENA_NEW(sizing->arena, double, nodes);
    load->base_cpu = ARENA_NEW(sizing->arena, int64_t, nodes);
    load->fixed = ARENA_NEW(sizing->arena, bool, nodes);
    load->headroom = ARENA_NEW(sizing->arena, double, (size_t)nodes * load->origins.count);
    if (arena_failed(sizing->arena))
        return -1;
    for (int i = 0; i < load->spec->fixed_count; i++)
        load->fixed[load->spec->fixed[i].node] = true;
    for (int n = 0; n < nodes; n++)
        describe_node(sizing, load, n);
    return 0;
}

struct sizing *sizing_create(const struct search *search, enum queueing queueing,
                             struct arena *arena)
{
    const struct problem *problem = search->problem;
    int resources = problem->resource_count;
    struct sizing *sizing = ARENA_NEW(arena, struct sizing, 1);
    struct load *loads = ARENA_NEW(arena, struct load, problem->service_count);
    int64_t *room = ARENA_NEW(arena, int64_t, (size_t)problem->node_count * resources);
    if (!sizing || !loads || !room)
        return NULL;
    *sizing = (struct sizing){search, problem, queueing, loads, 0, room, search->effort, arena};
    for (int n = 0; n < problem->node_count; n++)
        memcpy(sizing_room(sizing, n), problem->nodes[n].room, resources * sizeof *room);
    for (int s = 0; s < problem->service_count; s++) {
        if (problem->services[s].sized && add_load(sizing, s) < 0)
            return NULL;
    }
    return sizing;
}

struct sizing *sizing_copy(const struct sizing *sizing)
{
    struct sizing *copy = arena_copy(sizing->arena, sizing, 1, sizeof *copy);
    struct load *loads =
        arena_copy(sizing->arena, sizing->loads, sizing->load_count, sizeof *loads);
    if (!copy || !loads)
        return NULL;
    copy->loads = loads;
    for (int l = 0; l < sizing->load_count; l++) {
        size_t cells = (size_t)sizing->problem->node_count * loads[l].origins.count;
        loads[l].headroom = arena_copy(sizing->arena, loads[l].headroom, cells, sizeof(double));
    }
    return arena_failed(sizing->arena) ? NULL : copy;
}
