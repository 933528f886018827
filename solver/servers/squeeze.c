/*
 * Covers the clients greedily, and takes away one node after another for as long as annealing can
 * make the rest fit. Then it tries other sites for the least useful nodes, and anneals the clients
 * toward home.
 */
#include "solver/servers/squeeze.h"

#include "solver/servers/bound.h"
#include "solver/servers/cover.h"
#include "solver/servers/shuffle.h"
#include "solver/sizing/order.h"
#include "util/macros.h"
#include "util/parallel.h"

#include <string.h>

#define CHAINS 2
#define MAX_VICTIMS 3   /* nodes that are tried for closing before it gives up */
#define MAX_TRIALS 8    /* of another site for a node */
#define TRIAL_LOSS 0.25 /* a site that seems this much worse is not tried */
#define TRIAL_STEPS 0.05

struct chain {
    struct arena *arena;
    struct packing *packing;
    struct shuffle *shuffle;
    struct cover cover;
    int *saved, *scratch; /* by client */
    int *order;           /* by node */
    double *keys;         /* by node */
    int least;            /* nodes, by volume */
    double steps;         /* the unit of all budgets */
};

static void save(struct chain *chain)
{
    memcpy(chain->saved, chain->packing->nodes,
           chain->packing->roster->client_count * sizeof *chain->saved);
}

static bool has_expired(const struct chain *chain)
{
    return search_expired(chain->packing->roster->sizing->search);
}

static double value_of(const struct packing *packing)
{
    const struct roster *roster = packing->roster;
    return (roster->node_count + 1.0) * packing->homeless + packing->used +
           packing->away / roster->rate;
}

/* Puts each homeless client where it overfills an open node least. False if one can go nowhere. */
static bool force_in(struct chain *chain)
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

/* Most fits are easy, so short runs come first. */
static bool make_fit(struct chain *chain, double steps)
{
    return force_in(chain) &&
           (shuffle_to_fit(chain->shuffle, steps / 64) ||
            shuffle_to_fit(chain->shuffle, steps / 8) || shuffle_to_fit(chain->shuffle, steps));
}

/* The rate that a node could serve locally if it joined the others in use at its site. */
static double local_worth(const struct packing *packing, int node)
{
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

/* Whether each client of a node could go to another that is in use. */
static bool is_dispensable(const struct packing *packing, int node)
{
    const struct ring *ring = &packing->bins[node].clients;
    for (int i = 0, c = ring->head; i < ring->count; i++, c = packing->in_bin[c].next) {
        int other = 0;
        while (other < packing->roster->node_count &&
               (other == node || !packing_uses(packing, other) ||
                isinf(roster_cpu(packing->roster, c, other))))
            other++;
        if (other == packing->roster->node_count)
            return false;
    }
    return ring->count && !packing->roster->pinned[node];
}

/* Closes one of the smallest nodes, of equals the one that serves least locally. */
static bool close_one(struct chain *chain)
{
    struct packing *packing = chain->packing;
    const struct roster *roster = packing->roster;
    for (int n = 0; n < roster->node_count; n++)
        chain->keys[n] =
            roster_capacity(roster, n) * (1 + 0.05 * local_worth(packing, n) / roster->rate);
    order_all_by(chain->order, roster->node_count, chain->keys);
    save(chain);
    for (int i = 0, tried = 0; i < roster->node_count && tried < MAX_VICTIMS && !has_expired(chain);
         i++) {
        if (!is_dispensable(packing, chain->order[i]))
            continue;
        packing_vacate(packing, chain->order[i]);
        shuffle_open_used(chain->shuffle);
        if (make_fit(chain, chain->steps * (tried++ ? 0.05 : 0.4)))
            return true;
        packing_load(packing, chain->saved);
    }
    return false;
}

static void minimise_nodes(struct chain *chain)
{
    struct packing *packing = chain->packing;
    for (int before = -1; before != packing->used;) {
        while (packing->used > chain->least && close_one(chain))
            continue;
        before = packing->used;
        save(chain);
        cover_again(&chain->cover, chain->least, 2 * chain->steps, &chain->shuffle->rng,
                    chain->scratch);
        if (packing->used == before)
            packing_load(packing, chain->saved);
    }
}

/* One node in use for one that is not. */
struct trial {
    int out, in;
    double gain; /* in local worth, as a share of the larger */
};

static bool was_tried(const struct trial *trials, int count, int out, int in)
{
    for (int i = 0; i < count; i++) {
        if ((trials[i].out == out && trials[i].in == in) ||
            (trials[i].out == in && trials[i].in == out))
            return true;
    }
    return false;
}

static struct trial next_trial(struct chain *chain, const struct trial *trials, int count)
{
    const struct packing *packing = chain->packing;
    const struct roster *roster = packing->roster;
    struct trial best = {.out = -1, .gain = -TRIAL_LOSS};
    for (int n = 0; n < roster->node_count; n++)
        chain->keys[n] = local_worth(packing, n);
    for (int out = 0; out < roster->node_count; out++) {
        const struct ring *clients = &packing->bins[out].clients;
        for (int in = 0; in < roster->node_count && clients->count && !roster->pinned[out]; in++) {
            if (packing_uses(packing, in) || chain->keys[in] == 0 ||
                isinf(roster_cpu(roster, clients->head, in)))
                continue;
            double gain =
                (chain->keys[in] - chain->keys[out]) / fmax(chain->keys[in], chain->keys[out]);
            gain -= 2 * fmax(1 - roster_capacity(roster, in) / roster_capacity(roster, out), 0);
            if (gain > best.gain && !was_tried(trials, count, out, in))
                best = (struct trial){out, in, gain};
        }
    }
    return best;
}

static bool relocate(struct chain *chain, struct trial trial, double steps)
{
    packing_vacate(chain->packing, trial.out);
    shuffle_open_used(chain->shuffle);
    shuffle_open(chain->shuffle, trial.in);
    return force_in(chain) && shuffle_home(chain->shuffle, steps);
}

static void choose_sites(struct chain *chain)
{
    struct packing *packing = chain->packing;
    struct trial trials[MAX_TRIALS];
    double steps = chain->steps * TRIAL_STEPS;
    shuffle_open_used(chain->shuffle);
    shuffle_home(chain->shuffle, steps);
    for (int count = 0; count < MAX_TRIALS && !has_expired(chain); count++) {
        trials[count] = next_trial(chain, trials, count);
        if (trials[count].out < 0)
            break;
        double before = value_of(packing);
        save(chain);
        if (!relocate(chain, trials[count], steps) || value_of(packing) >= before)
            packing_load(packing, chain->saved);
    }
}

static void run(struct chain *chain)
{
    struct packing *packing = chain->packing;
    cover_homeless(&chain->cover, packing->roster->node_count + 1, NULL);
    if (packing->homeless) {
        save(chain);
        for (int n = 0; n < packing->roster->node_count; n++)
            shuffle_open(chain->shuffle, n);
        if (!make_fit(chain, 0.4 * chain->steps)) {
            packing_load(packing, chain->saved);
            return;
        }
    }
    minimise_nodes(chain);
    choose_sites(chain);
    shuffle_open_used(chain->shuffle);
    shuffle_home(chain->shuffle, chain->steps);
}

struct race {
    const struct roster *roster;
    int least;
    struct chain chains[CHAINS];
};

static void run_chain(void *context, int index)
{
    struct race *race = context;
    const struct roster *roster = race->roster;
    const struct sizing *sizing = roster->sizing;
    struct arena *arena = arena_create();
    double clients = roster->client_count;
    struct chain chain = {
        .arena = arena,
        .packing = packing_create(roster, arena),
        .saved = ARENA_NEW(arena, int, roster->client_count),
        .scratch = ARENA_NEW(arena, int, roster->client_count),
        .order = ARENA_NEW(arena, int, roster->node_count),
        .keys = ARENA_NEW(arena, double, roster->node_count),
        .least = race->least,
        .steps = sizing->effort *
                 fmin(fmin(100 * clients * (clients + 20), 6000 * clients), 5e5 * sqrt(clients)),
    };
    if (chain.packing && cover_init(&chain.cover, chain.packing, arena) == 0 &&
        (chain.shuffle =
             shuffle_create(chain.packing, rng_stream(sizing->search->seed, index), arena)))
        run(&chain);
    race->chains[index] = chain;
}

int squeeze_size(const struct sizing *sizing, struct plan *draft, struct error *err)
{
    double least = 0;
    struct race race = {.roster = roster_create(sizing)};
    if (!race.roster)
        return error_no_memory(err);
    if (race.roster->client_count == 0)
        return 0;
    if (servers_bound(sizing, &least, err) < 0)
        return -1;
    race.least = (int)least;
    parallel_for(CHAINS, sizing->search->threads, run_chain, &race);
    const struct packing *best = race.chains[0].packing;
    bool failed = false;
    for (int i = 0; i < CHAINS; i++) {
        failed |= arena_failed(race.chains[i].arena);
        if (!failed && value_of(race.chains[i].packing) < value_of(best))
            best = race.chains[i].packing;
    }
    failed = failed || roster_store(race.roster, best->nodes, draft) < 0;
    for (int i = 0; i < CHAINS; i++)
        arena_destroy(race.chains[i].arena);
    return failed ? error_no_memory(err) : 0;
}
