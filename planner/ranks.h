/* Orders a workload's replicas for a scale-down: the one that is missed least goes first. */
#pragma once

#include "planner/planning.h"

/* A service's replicas by node and by site. All 0 between uses. */
struct domain_counts {
    int *nodes, *sites;
};

/* Set `planning` and leave the rest 0. */
struct ranker {
    struct planning *planning;
    struct domain_counts counts;
};

struct ranked_replica {
    int spot; /* a position in the spots that were ranked */
    int rank; /* as PodRank.rank */
};

struct ranking {
    struct ranked_replica *items; /* in rising order of rank */
    int count;
};

/*
 * Ranks the replicas of workload `w` in `spots`, which its plan must have. The ranking is empty if
 * there is nothing to choose. It is in the planning's arena. -1 when memory runs out.
 */
int ranker_rank(struct ranker *ranker, int w, struct spots spots, struct ranking *ranking);
