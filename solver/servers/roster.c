#include "solver/servers/roster.h"

#include "solver/servers/bound.h"

/*
 * Each instance is charged this much, since its size is rounded up to a millicore. A node's room
 * is a whole number of millicores, so it can spare the same once.
 */
#define ROUNDING 999

static void describe_nodes(struct roster *roster)
{
    const struct sizing *sizing = roster->sizing;
    const struct problem *problem = sizing->problem;
    for (int n = 0; n < roster->node_count; n++) {
        const int64_t *room = sizing_room(sizing, n);
        roster->rooms[n][RESOURCE_CPU] = fmin(1000 * (double)room[RESOURCE_CPU] + ROUNDING, 0x1p52);
        roster->rooms[n][RESOURCE_MEMORY] = fmin((double)room[RESOURCE_MEMORY], 0x1p52);
        roster->sites[n] = problem->nodes[n].site;
        roster->first_site_nodes[roster->sites[n]]++;
    }
    for (int site = 0; site < problem->network.site_count; site++)
        roster->first_site_nodes[site + 1] += roster->first_site_nodes[site];
    for (int n = roster->node_count - 1; n >= 0; n--)
        roster->site_nodes[--roster->first_site_nodes[roster->sites[n]]] = n;
}

/* Leaves the client's least CPU in its `size`. */
static void add_client(struct roster *roster, int l, int o, int entry)
{
    const struct sizing *sizing = roster->sizing;
    const struct load *load = &sizing->loads[l];
    struct stream stream = load->spec->demand[entry];
    double *cpu = &roster->cpu[(size_t)roster->client_count * roster->node_count];
    struct client client = {
        l,        entry,   stream.site, stream.rate, (double)load->spec->memory_per_client,
        INFINITY, INFINITY};
    for (int n = 0; n < roster->node_count; n++) {
        const double *base = roster_base(roster, l, n);
        cpu[n] =
            ceil(1000 * load->work[n] * (stream.rate + load_headroom(load, n)[o]) * (1 - 1e-14));
        if (!(base[RESOURCE_CPU] + cpu[n] <= roster->rooms[n][RESOURCE_CPU]) ||
            base[RESOURCE_MEMORY] + client.memory > roster->rooms[n][RESOURCE_MEMORY] ||
            (!load->fixed[n] &&
             load_lacks(load, n, sizing_room(sizing, n), sizing->problem->resource_count) >= 0))
            cpu[n] = INFINITY;
        client.size = fmin(client.size, cpu[n]);
        if (roster->sites[n] != client.site)
            client.remote_cpu = fmin(client.remote_cpu, cpu[n]);
    }
    client.size = isinf(client.size) ? 0 : client.size;
    roster->clients[roster->client_count++] = client;
    roster->rate += client.rate;
    roster->site_rates[client.site] += client.rate;
    roster->typical[RESOURCE_CPU] += client.size;
    roster->typical[RESOURCE_MEMORY] += client.memory;
}

static void add_load(struct roster *roster, int l)
{
    const struct load *load = &roster->sizing->loads[l];
    for (int n = 0; n < roster->node_count; n++) {
        double *base = roster->bases[(size_t)l * roster->node_count + n];
        base[RESOURCE_CPU] = (load->fixed[n] ? 0 : 1000 * (double)load->base_cpu[n]) +
                             (load->work[n] > 0 ? ROUNDING : 0);
        base[RESOURCE_MEMORY] = load->fixed[n] ? 0 : (double)load->spec->requests[RESOURCE_MEMORY];
    }
    for (int o = 0; o < load->origins.count; o++) {
        for (int i = 0; i < load->origins.items[o].entry_count; i++)
            add_client(roster, l, o, load->origins.items[o].entries[i]);
    }
    roster->first_clients[l + 1] = roster->client_count;
    roster->typical[RESOURCE_CPU] += 1000 * (double)load->spec->requests[RESOURCE_CPU];
    roster->typical[RESOURCE_MEMORY] += (double)load->spec->requests[RESOURCE_MEMORY];
}

struct roster *roster_create(const struct sizing *sizing)
{
    struct arena *arena = sizing->arena;
    size_t nodes = sizing->problem->node_count;
    int sites = sizing->problem->network.site_count;
    int clients = 0;
    for (int l = 0; l < sizing->load_count; l++)
        clients += sizing->loads[l].origins.client_count;
    struct roster *roster = ARENA_NEW(arena, struct roster, 1);
    if (!roster)
        return NULL;
    *roster = (struct roster){
        .sizing = sizing,
        .node_count = (int)nodes,
        .clients = ARENA_NEW(arena, struct client, clients),
        .first_clients = ARENA_NEW(arena, int, sizing->load_count + 1),
        .cpu = ARENA_NEW(arena, double, nodes *clients),
        .bases = arena_alloc(arena, nodes * sizing->load_count, sizeof *roster->bases),
        .rooms = arena_alloc(arena, nodes, sizeof *roster->rooms),
        .pinned = servers_pinned(sizing->problem, arena),
        .sites = ARENA_NEW(arena, int, nodes),
        .site_nodes = ARENA_NEW(arena, int, nodes),
        .first_site_nodes = ARENA_NEW(arena, int, sites + 1),
        .site_rates = ARENA_NEW(arena, double, sites),
    };
    if (arena_failed(arena))
        return NULL;
    describe_nodes(roster);
    for (int l = 0; l < sizing->load_count; l++)
        add_load(roster, l);
    for (int axis = 0; axis < AXES; axis++)
        roster->typical[axis] = fmax(roster->typical[axis] / fmax(clients, 1), 1);
    for (struct client *client = roster->clients; client < roster->clients + clients; client++)
        client->size = 0.01 + (client->size / roster->typical[RESOURCE_CPU] +
                               client->memory / roster->typical[RESOURCE_MEMORY]) /
                                  AXES;
    return roster;
}

double roster_capacity(const struct roster *roster, int node)
{
    return fmin(roster->rooms[node][RESOURCE_CPU] / roster->typical[RESOURCE_CPU],
                roster->rooms[node][RESOURCE_MEMORY] / roster->typical[RESOURCE_MEMORY]);
}

static int store_instance(const struct roster *roster, const int *nodes, int l, int node,
                          struct plan *plan)
{
    const struct load *load = &roster->sizing->loads[l];
    struct placement instance = {.service = load->service, .node = node, .replicas = 1};
    double cpu = 0;
    for (int c = roster->first_clients[l]; c < roster->first_clients[l + 1]; c++) {
        if (nodes[c] != node)
            continue;
        cpu += roster_cpu(roster, c, node);
        struct serve serve = {roster->clients[c].entry, roster->clients[c].rate};
        if (plan_add_serve(plan, &instance, serve) < 0)
            return -1;
    }
    instance.cpu = load->base_cpu[node] + ((int64_t)cpu + ROUNDING) / 1000;
    instance.memory = load->spec->requests[RESOURCE_MEMORY] +
                      instance.serve_count * load->spec->memory_per_client;
    return instance.serve_count ? plan_add(plan, instance) : 0;
}

int roster_store(const struct roster *roster, const int *nodes, struct plan *plan)
{
    for (int l = 0; l < roster->sizing->load_count; l++) {
        for (int n = 0; n < roster->node_count; n++) {
            if (store_instance(roster, nodes, l, n, plan) < 0)
                return -1;
        }
    }
    return 0;
}
