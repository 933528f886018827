#include "solver/servers/shuffle.h"

#include <string.h>

#define STEPS_A_ROUND 256 /* between changes of the temperature and the prices */

/* Temperatures, in typical clients, and the most that prices can grow in a run, as a logarithm. */
#define FIT_HOT 0.06
#define FIT_COLD 0.01
#define FIT_ADAPTATION 1
#define HOME_HOT 0.3
#define HOME_COLD 0.02
#define HOME_ADAPTATION 100

struct shuffle *shuffle_create(struct packing *packing, struct rng rng, struct arena *arena)
{
    const struct roster *roster = packing->roster;
    struct shuffle *shuffle = ARENA_NEW(arena, struct shuffle, 1);
    if (!shuffle)
        return NULL;
    shuffle->packing = packing;
    shuffle->rng = rng;
    shuffle->open = ARENA_NEW(arena, int, roster->node_count);
    shuffle->is_open = ARENA_NEW(arena, bool, roster->node_count);
    shuffle->prices = arena_alloc(arena, roster->node_count, sizeof *shuffle->prices);
    shuffle->best = ARENA_NEW(arena, int, roster->client_count);
    return arena_failed(arena) ? NULL : shuffle;
}

void shuffle_open(struct shuffle *shuffle, int node)
{
    if (!shuffle->is_open[node])
        shuffle->open[shuffle->open_count++] = node;
    shuffle->is_open[node] = true;
}

void shuffle_open_used(struct shuffle *shuffle)
{
    shuffle->open_count = 0;
    for (int n = 0; n < shuffle->packing->roster->node_count; n++) {
        shuffle->is_open[n] = false;
        if (packing_uses(shuffle->packing, n))
            shuffle_open(shuffle, n);
    }
}

/* An open node at the client's site, one that has its service, or any. It may be its own. */
static int choose_target(struct shuffle *shuffle, int c, unsigned dice)
{
    const struct roster *roster = shuffle->packing->roster;
    const struct client *client = &roster->clients[c];
    const int *site = &roster->first_site_nodes[client->site];
    const int *load = &roster->first_clients[client->load];
    if (dice < 6 && site[1] > site[0]) {
        int node = roster->site_nodes[site[0] + rng_below(&shuffle->rng, site[1] - site[0])];
        if (shuffle->is_open[node] && node != shuffle->packing->nodes[c])
            return node;
    }
    if (dice < 14)
        return shuffle->packing->nodes[load[0] + rng_below(&shuffle->rng, load[1] - load[0])];
    return shuffle->open[rng_below(&shuffle->rng, shuffle->open_count)];
}

/* A client of `node` to send back to `from`: if it can, a stranger whose service runs there. */
static int choose_partner(struct shuffle *shuffle, int node, int from)
{
    struct packing *packing = shuffle->packing;
    int c = packing_next_client(packing, node);
    for (int tries = 0; tries < 4; tries++) {
        if (!roster_local(packing->roster, c, node) &&
            packing_instance(packing, packing->roster->clients[c].load, from)->count)
            break;
        c = packing_next_client(packing, node);
    }
    return c;
}

static bool propose(struct shuffle *shuffle)
{
    static const enum parcel_kind kinds[8] = {[5] = PARCEL_SITE, PARCEL_SITE, PARCEL_INSTANCE};
    struct packing *packing = shuffle->packing;
    struct exchange *exchange = &shuffle->exchange;
    uint64_t dice = rng_next(&shuffle->rng);
    int c = (int)(((dice >> 32) * (uint64_t)packing->roster->client_count) >> 32);
    /* Clients that are at home mostly stay, so the others deserve more of the tries. */
    if (roster_local(packing->roster, c, packing->nodes[c]) && dice >> 16 & 1)
        c = rng_below(&shuffle->rng, packing->roster->client_count);
    int from = exchange->nodes[0] = packing->nodes[c];
    int to = exchange->nodes[1] = choose_target(shuffle, c, dice & 15);
    if (from == to)
        return false;
    packing_parcel(packing, c, kinds[dice >> 4 & 7], &exchange->parcels[0]);
    exchange->parcels[1].count = 0;
    if ((dice >> 7 & 3) && packing->bins[to].clients.count) {
        int partner =
            dice >> 9 & 7 ? choose_partner(shuffle, to, from) : packing_next_client(packing, to);
        enum parcel_kind kind =
            exchange->parcels[0].count > 1 ? kinds[4 + (dice >> 12 & 3)] : PARCEL_CLIENT;
        packing_parcel(packing, partner, kind, &exchange->parcels[1]);
    }
    return packing_weigh(packing, exchange);
}

static double positive(double value)
{
    return value > 0 ? value : 0;
}

/* Tries one exchange, in which a request a second that is served away costs `away_price`. */
static bool step(struct shuffle *shuffle, double away_price, double temperature)
{
    const struct exchange *exchange = &shuffle->exchange;
    shuffle->steps++;
    if (!propose(shuffle))
        return false;
    double rise = away_price * exchange->away;
    for (int side = 0; side < 2; side++) {
        int node = exchange->nodes[side];
        for (int axis = 0; axis < AXES; axis++)
            rise +=
                shuffle->prices[node][axis] * (positive(exchange->excess[side][axis]) -
                                               positive(shuffle->packing->bins[node].excess[axis]));
    }
    if (rise > 12 * temperature ||
        (rise > 0 && rng_unit(&shuffle->rng) >= exp(-rise / temperature)))
        return false;
    packing_exchange(shuffle->packing, exchange);
    return true;
}

static void reset_prices(struct shuffle *shuffle)
{
    const struct roster *roster = shuffle->packing->roster;
    for (int n = 0; n < roster->node_count; n++) {
        for (int axis = 0; axis < AXES; axis++)
            shuffle->prices[n][axis] = 1 / roster->typical[axis];
    }
}

/* Excess gets dearer where there is some, and cheaper where there is none. */
static void adapt_prices(struct shuffle *shuffle, double rise, double fall)
{
    const struct roster *roster = shuffle->packing->roster;
    for (int i = 0; i < shuffle->open_count; i++) {
        int node = shuffle->open[i];
        for (int axis = 0; axis < AXES; axis++) {
            double price = shuffle->prices[node][axis] * roster->typical[axis];
            price *= shuffle->packing->bins[node].excess[axis] > 0 ? 1 + rise : 1 - fall;
            shuffle->prices[node][axis] = fmin(fmax(price, 0.1), 1e4) / roster->typical[axis];
        }
    }
}

static bool has_expired(const struct shuffle *shuffle, int64_t round)
{
    return round % 16 == 0 && search_expired(shuffle->packing->roster->sizing->search);
}

bool shuffle_to_fit(struct shuffle *shuffle, double steps)
{
    const struct packing *packing = shuffle->packing;
    double rounds = steps / STEPS_A_ROUND;
    reset_prices(shuffle);
    for (int64_t round = 0;
         (double)round < rounds && packing->overfull && !has_expired(shuffle, round); round++) {
        double temperature = FIT_HOT * pow(FIT_COLD / FIT_HOT, (double)round / rounds);
        for (int i = 0; i < STEPS_A_ROUND && packing->overfull; i++)
            step(shuffle, 0, temperature);
        adapt_prices(shuffle, FIT_ADAPTATION / rounds, FIT_ADAPTATION / rounds);
    }
    return !packing->overfull;
}

static double value_of(const struct packing *packing)
{
    return packing->overfull ? INFINITY : packing->used + packing->away / packing->roster->rate;
}

bool shuffle_home(struct shuffle *shuffle, double steps)
{
    struct packing *packing = shuffle->packing;
    const struct roster *roster = packing->roster;
    double rounds = steps / STEPS_A_ROUND;
    double best = value_of(packing);
    memcpy(shuffle->best, packing->nodes, roster->client_count * sizeof *shuffle->best);
    reset_prices(shuffle);
    for (int64_t round = 0; (double)round < rounds && !has_expired(shuffle, round); round++) {
        double progress = (double)round / rounds;
        double temperature = HOME_HOT * pow(HOME_COLD / HOME_HOT, progress);
        for (int i = 0; i < STEPS_A_ROUND; i++) {
            if (step(shuffle, roster->client_count / roster->rate, temperature) &&
                value_of(packing) < best - 1e-12) {
                best = value_of(packing);
                memcpy(shuffle->best, packing->nodes, roster->client_count * sizeof *shuffle->best);
            }
        }
        double rise = fmin(HOME_ADAPTATION / rounds, 0.2);
        adapt_prices(shuffle, rise, rise * fmax(0.95 - progress, 0));
    }
    packing_load(packing, shuffle->best);
    return isfinite(best);
}
