/* What all stages of `auto` work on. */
#pragma once

#include "solver/search/layout.h"
#include "solver/traffic/graph.h"

struct ground {
    struct layout *layout; /* with the traffic scorer */
    const struct graph *graph;
    const bool *ruled;  /* by service: a rule names it */
    const bool *pinned; /* by service: it stays where it is; may be NULL */
    double site_weight; /* 0 where the sites change no choice */
};

/* Starts from a plan, or with NULL from the fixed replicas. -1 when memory runs out. */
int ground_init(struct ground *ground, const struct problem *problem, const struct plan *start,
                struct arena *arena);

/* A loner has no edges. */
static inline bool ground_is_loner(const struct ground *ground, int service)
{
    return graph_vertex(ground->graph, service)->arc_count == 0;
}

static inline bool ground_is_pinned(const struct ground *ground, int service)
{
    return ground->pinned && ground->pinned[service];
}

/* Whether a search has a reason, and leave, to move it. */
static inline bool ground_can_move(const struct ground *ground, int service)
{
    return !ground_is_loner(ground, service) && !ground_is_pinned(ground, service);
}
