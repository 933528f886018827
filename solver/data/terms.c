#include "solver/data/terms.h"

#include <math.h>
#include <string.h>

#define METRES_A_DEGREE 111e3 /* of latitude; a little less than the truth */

static double pairs_of(const struct problem *problem, const struct edge *edge)
{
    return (double)problem->services[edge->from].replicas * problem->services[edge->to].replicas;
}

struct edge_term *terms_of_edges(const struct problem *problem, struct arena *arena)
{
    const struct edge *edges = problem->edges;
    struct edge_term *terms = ARENA_NEW(arena, struct edge_term, problem->edge_count);
    for (int first = 0, past = 0; terms && first < problem->edge_count; first = past) {
        double bytes = 0;
        double pairs = 0;
        for (; past < problem->edge_count && edges[past].bundle == edges[first].bundle; past++) {
            bytes += edges[past].bytes;
            pairs += pairs_of(problem, &edges[past]);
        }
        for (int e = first; e < past; e++) {
            bool counts = !problem->services[edges[e].from].outside ||
                          !problem->services[edges[e].to].outside;
            terms[e] = (struct edge_term){bytes, counts && pairs > 0 ? 1 / pairs : 0};
        }
    }
    return terms;
}

int terms_payer(const struct problem *problem, const struct read *read)
{
    int payer = read->reader;
    for (int i = 0; i < read->holder_count && problem->services[payer].outside; i++)
        payer = read->holders[i];
    return problem->services[payer].outside ? -1 : payer;
}

struct peers {
    const struct problem *problem;
    int *nearest; /* by node, plus two; 0 until it is known */
    bool *timed;  /* by site: some link states its latency */
};

struct peers *peers_create(const struct problem *problem, struct arena *arena)
{
    const struct network *network = &problem->network;
    struct peers peers = {
        .problem = problem,
        .nearest = ARENA_NEW(arena, int, problem->node_count),
        .timed = ARENA_NEW(arena, bool, network->site_count),
    };
    if (!peers.nearest || !peers.timed)
        return NULL;
    for (int i = 0; i < network->link_count; i++) {
        if (network->links[i].latency >= 0)
            peers.timed[network->links[i].a] = peers.timed[network->links[i].b] = true;
    }
    return arena_copy(arena, &peers, 1, sizeof peers);
}

/* Where distance alone sets the latency, most nodes are ruled out by their latitude. */
static int find_nearest(const struct peers *peers, int node)
{
    const struct problem *problem = peers->problem;
    const struct node *nodes = problem->nodes;
    int home = nodes[node].site;
    const struct site *here = &problem->network.sites[home];
    int nearest = -1;
    double least = INFINITY;
    double reach = INFINITY; /* in degrees */
    for (int other = 0; other < problem->node_count; other++) {
        int site = nodes[other].site;
        const struct site *there = &problem->network.sites[site];
        bool by_distance = site != home && here->located && there->located &&
                           !(peers->timed[home] && peers->timed[site]);
        if (other == node ||
            (by_distance && fabs(there->location.lat - here->location.lat) > reach))
            continue;
        double latency = network_path(&problem->network, home, site).latency;
        if (nearest >= 0 &&
            (latency > least ||
             (latency == least && strcmp(nodes[other].name, nodes[nearest].name) > 0)))
            continue;
        nearest = other;
        least = latency;
        if (by_distance)
            reach = location_distance(here->location, there->location) / METRES_A_DEGREE;
    }
    return nearest;
}

int peers_nearest(struct peers *peers, int node)
{
    if (!peers->nearest[node])
        peers->nearest[node] = find_nearest(peers, node) + 2;
    return peers->nearest[node] - 2;
}
