#include "solver/servers/cover.h"

#include "util/macros.h"

#include <string.h>

#define MAX_SAMPLE 400 /* clients that a node is judged by */

int cover_init(struct cover *cover, struct packing *packing, struct arena *arena)
{
    *cover = (struct cover){.packing = packing};
    cover->homeless = ARENA_NEW(arena, int, packing->roster->client_count);
    return cover->homeless ? 0 : -1;
}

/* The size of the homeless that an empty node could take. */
static double intake(struct cover *cover, int node)
{
    const struct roster *roster = cover->packing->roster;
    int stride = 1 + cover->homeless_count / MAX_SAMPLE;
    double size = 0;
    double need[AXES] = {0};
    for (int i = 0; i < cover->homeless_count; i += stride) {
        int c = cover->homeless[i];
        if (isinf(roster_cpu(roster, c, node)))
            continue;
        size += stride * roster->clients[c].size;
        need[RESOURCE_CPU] += stride * roster_cpu(roster, c, node);
        need[RESOURCE_MEMORY] += stride * roster->clients[c].memory;
    }
    cover->work += (double)cover->homeless_count / stride;
    double share = 1;
    for (int axis = 0; axis < AXES; axis++)
        share = need[axis] > 0 ? fmin(share, roster->rooms[node][axis] / need[axis]) : share;
    return size * share;
}

/* Its own site's clients go first, then the rest service by service. Gives how many it took. */
static int fill(struct cover *cover, int node, bool only_local)
{
    int kept = 0;
    for (int i = 0; i < cover->homeless_count; i++) {
        int c = cover->homeless[i];
        if ((!only_local || roster_local(cover->packing->roster, c, node)) &&
            packing_fits(cover->packing, c, node))
            packing_move(cover->packing, c, node);
        else
            cover->homeless[kept++] = c;
    }
    int taken = cover->homeless_count - kept;
    cover->work += cover->homeless_count;
    cover->homeless_count = kept;
    return taken;
}

static int best_node(struct cover *cover, struct rng *rng)
{
    const struct packing *packing = cover->packing;
    const struct roster *roster = packing->roster;
    double most = 0;
    int best = -1;
    for (int n = 0; n < roster->node_count; n++) {
        if (packing_uses(packing, n))
            continue;
        double local = roster->site_rates[roster->sites[n]] / roster->rate;
        double score = intake(cover, n) * (1 + 0.05 * local + (rng ? 0.2 * rng_unit(rng) : 0));
        if (score > most) {
            most = score;
            best = n;
        }
    }
    return best;
}

void cover_homeless(struct cover *cover, int most, struct rng *rng)
{
    struct packing *packing = cover->packing;
    const struct roster *roster = packing->roster;
    cover->homeless_count = 0;
    for (int c = 0; c < roster->client_count; c++) {
        if (packing->nodes[c] < 0)
            cover->homeless[cover->homeless_count++] = c;
    }
    cover->work += roster->client_count;
    for (int pass = 0; pass < 2; pass++) {
        for (int n = 0; n < roster->node_count && cover->homeless_count; n++) {
            if (packing_uses(packing, n))
                fill(cover, n, pass == 0);
        }
    }
    for (int next = 0;
         cover->homeless_count && packing->used < most && next < roster->node_count;) {
        /* Once time is up, or if the sample has missed the last clients, any node has to do. */
        int node = next || search_expired(roster->sizing->search) ? -1 : best_node(cover, rng);
        node = node < 0 ? next++ : node;
        if (fill(cover, node, true) + fill(cover, node, false) == 0 && next == 0) {
            fill(cover, next++, false);
        }
    }
}

/* A node in use that could serve a client of `node`, or `node` itself. */
static int neighbour_of(struct packing *packing, int node, struct rng *rng)
{
    int c = packing_next_client(packing, node);
    for (int tries = 0; tries < 20; tries++) {
        int other = packing->nodes[rng_below(rng, packing->roster->client_count)];
        if (other != node && isfinite(roster_cpu(packing->roster, c, other)))
            return other;
    }
    return packing->nodes[rng_below(rng, packing->roster->client_count)];
}

void cover_again(struct cover *cover, int least, double work, struct rng *rng, int *saved)
{
    struct packing *packing = cover->packing;
    const struct roster *roster = packing->roster;
    for (cover->work = 0;
         cover->work < work && packing->used > least && !search_expired(roster->sizing->search);) {
        int used = packing->used;
        int nodes[3] = {packing->nodes[rng_below(rng, roster->client_count)]};
        int count = 1 + rng_below(rng, COUNT_OF(nodes));
        for (int i = 1; i < count; i++)
            nodes[i] = neighbour_of(packing, nodes[rng_below(rng, i)], rng);
        memcpy(saved, packing->nodes, roster->client_count * sizeof *saved);
        for (int i = 0; i < count; i++)
            packing_vacate(packing, nodes[i]);
        cover->work += 100 + 8.0 * packing->homeless;
        cover_homeless(cover, used, rng);
        if (packing->homeless)
            packing_load(packing, saved);
    }
}
