/* A search for any objective that has a scorer: simulated annealing over replica counts. */
#pragma once

#include "solver/search/layout.h"

/*
 * A whole `auto` for services that are not sized: starts from search->start or from nothing,
 * places all that fits, and improves it with work that grows with the replicas to place.
 */
int anneal_plan(const struct search *search, const struct scorer_ops *scorer, struct plan *plan,
                struct error *err);
