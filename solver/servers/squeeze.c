/* With the fewest nodes found, tries other sites for the least useful, and anneals clients home. */
#include "solver/servers/squeeze.h"

#include "solver/servers/bound.h"
#include "solver/servers/fewest.h"
#include "util/parallel.h"

#define CHAINS 2
#define MAX_TRIALS 8    /* of another site for a node */
#define TRIAL_LOSS 0.25 /* a site that seems this much worse is not tried */
#define TRIAL_STEPS 0.05

static double value_of(const struct packing *packing)
{
    const struct roster *roster = packing->roster;
    return (roster->node_count + 1.0) * packing->homeless + packing->used +
           packing->away / roster->rate;
}

static void choose_sites(struct chain *chain)
{
    struct packing *packing = chain->packing;
    struct trial trials[MAX_TRIALS];
    double steps = chain->steps * TRIAL_STEPS;
    shuffle_open_used(chain->shuffle);
    shuffle_home(chain->shuffle, steps);
    for (int count = 0; count < MAX_TRIALS && !chain_expired(chain); count++) {
        for (int n = 0; n < packing->roster->node_count; n++)
            chain->keys[n] = chain_local_worth(chain, n);
        trials[count] = chain_best_trial(chain, chain->keys, -TRIAL_LOSS, trials, count);
        if (trials[count].out < 0)
            break;
        double before = value_of(packing);
        chain_save(chain);
        if (!chain_relocate(chain, trials[count]) || !shuffle_home(chain->shuffle, steps) ||
            value_of(packing) >= before)
            chain_restore(chain);
    }
}

static void run(struct chain *chain)
{
    fewest_nodes(chain);
    if (chain->packing->homeless)
        return;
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
                 fmin(fmin(100 * clients * (clients + 20), 6000 * clients), 2e5 * sqrt(clients)),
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
