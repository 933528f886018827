/* Carries out one party's moves in their order, with cooldowns, and remembers what has failed. */
#pragma once

#include "k8s/shim/controllers/rebalance_flight.h"

/* What is remembered of a party. All of it may be lost without harm. */
struct lane {
    char *key;
    double next_step;      /* nothing is evicted or planned before this time */
    double next_look;      /* after a search that found nothing: when to search again, */
    uint64_t looked_at;    /* unless the party no longer has this hash */
    struct bar *bars;      /* on workloads whose moves have failed */
    struct series *series; /* NULL when it has no moves to make */
};

/* Starts within its cooldown if the party has a young pod: it may be of a move before a restart. */
struct lane *lane_create(const struct party *party, const struct tick *tick);
void lane_destroy(struct lane *lane);

/* Whether the unit's pods must stay for now. */
bool lane_holds_back(const struct lane *lane, const struct unit *unit, double now);

/*
 * Takes on those of the plan's moves that are the party's, if the disruption budgets allow them
 * all, and makes the first. Otherwise it bars the workloads that are in the way, and the caller
 * should plan again.
 */
int lane_adopt(struct lane *lane, const struct party *party, const PbPlan *plan, struct tick *tick,
               struct error *err);

/* Takes the series one step further, if it is time to. */
int lane_advance(struct lane *lane, const struct party *party, struct tick *tick,
                 struct error *err);
