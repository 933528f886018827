/* The parts of the `data` objective's definition that are more than a formula. */
#pragma once

#include "solver/problem.h"
#include "util/arena.h"

/* An edge between replicas: the mean over their pairs is taken, each with the whole bytes. */
struct edge_term {
    double bytes;  /* of the whole bundle */
    double weight; /* of one pair of replicas; 0 when both ends are outside */
};

/* By edge. NULL when memory runs out. */
struct edge_term *terms_of_edges(const struct problem *problem, struct arena *arena);

/* The reader, or if that is outside, a holder that is not; -1 when the read does not count. */
int terms_payer(const struct problem *problem, const struct read *read);

/* Each node's nearest, found when first asked for. It belongs to one thread at a time. */
struct peers;

/* NULL when memory runs out. */
struct peers *peers_create(const struct problem *problem, struct arena *arena);

/* The other node with the least latency, and the first by name among equals; -1 for none. */
int peers_nearest(struct peers *peers, int node);
