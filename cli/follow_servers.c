#include "cli/follow_servers.h"

#include "cli/command.h"
#include "util/map.h"
#include "util/text.h"

#define BUDGET_SHARE 0.8 /* of the memory, which leaves the rest for bursts */

static double amount_of(PbAmount *const *amounts, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++) {
        if (text_equal(amounts[i]->name, name))
            return (double)amounts[i]->value;
    }
    return 0;
}

struct room {
    double millicores, memory;
};

static struct room *rooms_of(const PbCluster *cluster, struct arena *arena)
{
    struct room *rooms = ARENA_NEW(arena, struct room, cluster->n_nodes);
    struct map by_name = {0};
    for (size_t n = 0; rooms && n < cluster->n_nodes; n++) {
        const PbNode *node = cluster->nodes[n];
        rooms[n] = (struct room){amount_of(node->capacity, node->n_capacity, "cpu"),
                                 amount_of(node->capacity, node->n_capacity, "memory")};
        if (map_put(&by_name, node->name, &rooms[n]) < 0)
            rooms = NULL;
    }
    for (size_t i = 0; rooms && i < cluster->n_pods; i++) {
        const PbPod *pod = cluster->pods[i];
        struct room *room = map_get(&by_name, pod->node);
        if (room) {
            room->millicores -= amount_of(pod->requests, pod->n_requests, "cpu");
            room->memory -= amount_of(pod->requests, pod->n_requests, "memory");
        }
    }
    map_clear(&by_name);
    return rooms;
}

static const PbSite *located_site(const PbTopology *topology, const PbNode *node)
{
    for (size_t i = 0; topology && i < topology->n_sites; i++) {
        const PbSite *site = topology->sites[i];
        if (site->location && text_equal(site->name, *node->site ? node->site : node->name))
            return site;
    }
    return NULL;
}

int follow_servers_of(const PbCluster *cluster, struct follow_server **servers, struct arena *arena,
                      struct error *err)
{
    const struct room *rooms = rooms_of(cluster, arena);
    const char *left_out = NULL;
    int count = 0;
    *servers = ARENA_NEW(arena, struct follow_server, cluster->n_nodes);
    if (!rooms || !*servers)
        return error_no_memory(err);
    for (size_t n = 0; n < cluster->n_nodes; n++) {
        const PbNode *node = cluster->nodes[n];
        const PbSite *site = located_site(cluster->topology, node);
        if (!site || rooms[n].millicores <= 0 || rooms[n].memory <= 0) {
            left_out = left_out ? left_out : node->name;
            continue;
        }
        (*servers)[count++] = (struct follow_server){
            .location = {site->location->lat, site->location->lon},
            .range = site->range,
            .speed = rooms[n].millicores / 1000 * (node->speed > 0 ? node->speed : 1),
            .bandwidth = site->bandwidth > 0 ? site->bandwidth : 1e9 / 8,
            .budget = BUDGET_SHARE * rooms[n].memory,
            .capacity = rooms[n].memory,
        };
    }
    if (count == 0)
        return error_set(err, "no node has free CPU and memory at a site with a location; add a "
                              "Topology whose sites have `location` and `range`");
    if (left_out)
        command_warn(NULL,
                     pb_text(arena_printf(arena,
                                          "left out %zu of the nodes, such as %s, for want of a "
                                          "site with a location or of free CPU and memory",
                                          cluster->n_nodes - count, left_out)));
    return count;
}
