#include "solver/servers/chain.h"

#include <string.h>

void chain_save(struct chain *chain)
{
    memcpy(chain->saved, chain->packing->nodes,
           chain->packing->roster->client_count * sizeof *chain->saved);
}

void chain_restore(struct chain *chain)
{
    packing_load(chain->packing, chain->saved);
}

bool chain_expired(const struct chain *chain)
{
    return search_expired(chain->packing->roster->sizing->search);
}

bool chain_force_in(struct chain *chain)
{
    struct packing *packing = chain->packing;
    const struct roster *roster = packing->roster;
    for (int c = 0; c < roster->client_count && packing->homeless; c++) {
        int best = -1;
        double least = INFINITY;
        for (int i = 0; i < chain->shuffle->open_count && packing->nodes[c] < 0; i++) {
            int node = chain->shuffle->open[i];
            double need[AXES];
            if (!packing_need(packing, c, node, need))
                continue;
            double excess = 0;
            for (int axis = 0; axis < AXES; axis++)
                excess +=
                    (0.5 * need[axis] + fmax(packing->bins[node].excess[axis] + need[axis], 0)) /
                    roster->typical[axis];
            best = excess < least ? node : best;
            least = fmin(least, excess);
        }
        if (best >= 0)
            packing_move(packing, c, best);
    }
    return packing->homeless == 0;
}

double chain_local_worth(const struct chain *chain, int node)
{
    const struct packing *packing = chain->packing;
    const struct roster *roster = packing->roster;
    int site = roster->sites[node];
    double per_client = roster->rate / roster->client_count;
    double rate = roster->site_rates[site];
    double own = roster_capacity(roster, node) * per_client;
    for (int i = roster->first_site_nodes[site]; i < roster->first_site_nodes[site + 1]; i++) {
        int other = roster->site_nodes[i];
        if (other != node && packing_uses(packing, other))
            rate -= roster_capacity(roster, other) * per_client;
    }
    /* A site with more than the node can take still lets it pick the best clients. */
    return fmax(fmin(rate, own + 0.2 * (rate - own)), 0);
}

static bool was_tried(const struct trial *trials, int count, int out, int in)
{
    for (int i = 0; i < count; i++) {
        if ((trials[i].out == out && trials[i].in == in) ||
            (trials[i].out == in && trials[i].in == out))
            return true;
    }
    return false;
}

struct trial chain_best_trial(const struct chain *chain, const double *worth, double least,
                              const struct trial *tried, int count)
{
    const struct packing *packing = chain->packing;
    const struct roster *roster = packing->roster;
    struct trial best = {.out = -1, .gain = least};
    for (int out = 0; out < roster->node_count; out++) {
        const struct ring *clients = &packing->bins[out].clients;
        for (int in = 0; in < roster->node_count && clients->count && !roster->pinned[out]; in++) {
            if (packing_uses(packing, in) || worth[in] == 0 ||
                isinf(roster_cpu(roster, clients->head, in)))
                continue;
            double gain = (worth[in] - worth[out]) / fmax(worth[in], worth[out]);
            gain -= 2 * fmax(1 - roster_capacity(roster, in) / roster_capacity(roster, out), 0);
            if (gain > best.gain && !was_tried(tried, count, out, in))
                best = (struct trial){out, in, gain};
        }
    }
    return best;
}

bool chain_relocate(struct chain *chain, struct trial trial)
{
    packing_vacate(chain->packing, trial.out);
    shuffle_open_used(chain->shuffle);
    shuffle_open(chain->shuffle, trial.in);
    return chain_force_in(chain);
}
