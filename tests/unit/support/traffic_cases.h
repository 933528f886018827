/* Problems and runs that the tests and benchmarks of `traffic` share. */
#pragma once

#include "tests/unit/support/sketch.h"

/*
 * Apps of 30 services with 2 to 10 replicas, on nodes of 30 to 50 slots that they fill to about the
 * share `full`. Only slots are scarce, and routing is spread, as in the paper.
 */
struct sketch *sketch_apps(struct rng *rng, int apps, double full);

/* Gives one replica of a service to a new one of the same vertex, as a rollout does. */
void split_service(struct sketch *sketch, int service);

/* Deals the nodes out to the first `sites` sites. */
void share_sites(struct sketch *sketch, int sites, double cross_site_weight);

/* Runs solve() for `traffic` with the sketch's problem, and fails the test on an error. */
struct plan *solve_traffic(const struct sketch *sketch, const char *algorithm,
                           struct search search);

/* The replicas that `after` has on nodes where `before` has not. */
int replicas_added(const struct plan *before, const struct plan *after);
