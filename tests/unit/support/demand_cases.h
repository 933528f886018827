/* Problems with demand, for the tests of `cost` and `servers`. */
#pragma once

#include "tests/unit/support/sketch.h"

#define GIB (INT64_C(1) << 30)

/* A sized service with no demand yet. */
int demand_service(struct sketch *sketch, double work, double deadline);

/* Sized services with one stream from each of `sites` sites that have no nodes. */
struct sketch *demand_tiers(struct rng *rng, int nodes, int services, int sites, int64_t cpu);

/* Sized services whose clients are at the nodes' sites. */
struct sketch *demand_region(struct rng *rng, int nodes, int services, int clients);

/*
 * Anything that the planner can ask: services that are not sized, missing figures, zero rates,
 * shared sites, fixed instances, limits, exclusions, and often too little room.
 */
struct sketch *demand_oddities(struct rng *rng);

/* As sketch_solve, at an effort and on some threads. */
struct plan *demand_solve(const struct sketch *sketch, const char *objective, const char *algorithm,
                          double effort, int threads);

/* The remarks on a service, joined; "" for none. */
const char *demand_remarks(const struct plan *plan, int service);

int demand_unserved(const struct plan *plan);
