/* A search for any objective that has a scorer: simulated annealing over replica counts. */
#pragma once

#include "solver/search/edit.h"

/*
 * A whole `auto` for services that are not sized: starts from search->start or from nothing,
 * places all that fits, and improves it with work that grows with the replicas to place.
 */
int anneal_plan(const struct search *search, const struct scorer_ops *scorer, struct plan *plan,
                struct error *err);

/* What an objective may add to the general search. All but the scorer may be left 0. */
struct anneal_options {
    const struct scorer_ops *scorer;

    /* The result misses no more replicas, has no more strain, or scores no worse, in that order. */
    const struct plan *rival;

    double step_scale; /* below 1 where a step is dear */

    /* Takes the place of `shake`, which it may call. Each thread makes a guide of its own. */
    void *(*create_guide)(const struct problem *problem, struct arena *arena);
    bool (*propose)(struct edit *edit, int service, void *guide);
};

int anneal_plan_with(const struct search *search, const struct anneal_options *options,
                     struct plan *plan, struct error *err);

/* Whether search->start has most replicas, so that the search only repairs it and takes no rival.
 */
bool anneal_repairs(const struct search *search);
