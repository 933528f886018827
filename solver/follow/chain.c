#include "solver/follow/chain.h"

#include "util/macros.h"

#include <math.h>
#include <stdbool.h>

#define MAX_ROUNDS 20

struct table table_open(double capacity, int usual)
{
    int n = MAX(usual, 4);
    return (struct table){
        .levels = {1, n - 2, n - 1, n, n + 1, n + 2, n + 4, n + 8, n + 32},
        .room = capacity,
    };
}

static double curve_at(const struct curve *curve, const struct table *table, int requests)
{
    int i = 1;
    while (i < LEVELS - 1 && table->levels[i] < requests)
        i++;
    double share =
        (double)(requests - table->levels[i - 1]) / (table->levels[i] - table->levels[i - 1]);
    return curve->at[i - 1] + share * (curve->at[i] - curve->at[i - 1]);
}

static void account(struct chain *chain, const struct player *player, int sign)
{
    if (player->chosen < 0)
        return;
    const struct choice *choice = &player->choices[player->chosen];
    struct table *table = &chain->tables[choice->server];
    table->requests += sign;
    table->room -= sign * player->size;
    for (int i = 0; i < LEVELS; i++)
        table->cost.at[i] += sign * choice->cost.at[i];
}

void chain_seat(struct chain *chain, struct player *player, int choice)
{
    account(chain, player, -1);
    player->chosen = choice;
    account(chain, player, 1);
}

/* What the whole system pays for one more player on a server. */
static double joining_cost(const struct chain *chain, const struct choice *choice, double regard)
{
    const struct table *table = &chain->tables[choice->server];
    int n = table->requests;
    double cost = curve_at(&choice->cost, table, n + 1);
    if (n == 0)
        return cost;
    double slowing = curve_at(&table->cost, table, n + 1) - curve_at(&table->cost, table, n);
    return cost + regard * (slowing - chain->sharing * log((n + 1.0) / n));
}

/* Unseats the player and prices its options: waiting first, then each choice. Gives its old one. */
static int price_options(struct chain *chain, struct player *player, double *costs)
{
    int before = player->chosen;
    chain_seat(chain, player, -1);
    costs[0] = player->waiting_cost;
    for (int c = 0; c < player->choice_count; c++) {
        const struct choice *choice = &player->choices[c];
        bool fits = c == before || chain->tables[choice->server].room >= player->size;
        costs[c + 1] = fits ? joining_cost(chain, choice, player->regard) : INFINITY;
    }
    return before + 1;
}

static bool has_options(const struct player *player)
{
    return player->choice_count + (player->waiting_cost < INFINITY) > 1;
}

int sample_by_cost(double *costs, int count, double beta, struct rng *rng)
{
    int best = 0;
    for (int i = 1; i < count; i++)
        best = costs[i] < costs[best] ? i : best;
    double least = costs[best];
    double total = 0;
    for (int i = 0; i < count; i++) {
        double exponent = beta * (least - costs[i]);
        costs[i] = exponent > -40 ? exp(exponent) : 0;
        total += costs[i];
    }
    double drawn = rng_unit(rng) * total;
    for (int i = 0; i < count; i++) {
        drawn -= costs[i];
        if (drawn < 0)
            return i;
    }
    return best;
}

void chain_resample(struct chain *chain, struct player *player, double beta, struct rng *rng)
{
    double costs[MAX_CHOICES + 1];
    if (!has_options(player))
        return;
    price_options(chain, player, costs);
    chain_seat(chain, player, sample_by_cost(costs, player->choice_count + 1, beta, rng) - 1);
}

static bool respond(struct chain *chain, struct player *player, double margin)
{
    double costs[MAX_CHOICES + 1];
    int before = price_options(chain, player, costs);
    int best = before;
    costs[before] -= margin;
    for (int i = 0; i <= player->choice_count; i++)
        best = costs[i] < costs[best] ? i : best;
    chain_seat(chain, player, best - 1);
    return best != before;
}

void chain_settle(struct chain *chain, double margin)
{
    bool changed = true;
    for (int round = 0; changed && round < MAX_ROUNDS; round++) {
        changed = false;
        for (int p = 0; p < chain->player_count; p++) {
            if (has_options(&chain->players[p]))
                changed |= respond(chain, &chain->players[p], margin);
        }
    }
}
