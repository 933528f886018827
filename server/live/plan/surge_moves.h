/* Moves of single replicas off full nodes, which surge.c weighs against what they are for. */
#pragma once

#include "server/live/plan/drafts.h"

struct surge_mover {
    const struct drafting *drafting; /* whose layout it changes */
    struct site_bytes *site_bytes;
    struct soft_amounts kept; /* the room that a replica leaves on the node that takes it */
    int64_t work;             /* the places that have been weighed */
};

struct surge_move {
    int service; /* -1 for none */
    int from, to;
    double loss;
    double site_bytes;
    int64_t cpu_left;
};

/* Gives whether the goal is reached, and else has the moves toward it weighed into `best`. */
typedef bool (*surge_goal)(struct surge_mover *mover, const void *context, struct surge_move *best);

/* -1 when memory runs out. */
int surge_mover_init(struct surge_mover *mover, const struct drafting *drafting);

/* Whether it has done as much work as pods should wait for. */
bool surge_mover_spent(const struct surge_mover *mover);

/* Replaces `best` by a better move of one replica, whose loss counts `weight` times. */
void surge_weigh_moves(struct surge_mover *mover, struct placement replica, double weight,
                       struct surge_move *best);

/* Makes the few best moves that reach a goal, or none if they lose more than `allowance`. Gives
 * whether it made any. */
bool surge_pursue(struct surge_mover *mover, surge_goal goal, const void *context,
                  double allowance);
