/* Tight problems that are built around a placement, so that one is known to exist. */
#pragma once

#include "tests/unit/support/sketch.h"

struct planting {
    int nodes;
    int replicas;
    double fullness; /* of each node's CPU, memory and storage under the planted placement */
    bool limited;    /* some services have few eligible nodes or a per-node limit */
    bool ruled;      /* some have affinity, anti-affinity or spread rules, by node or by zone */
    bool soft;       /* and those rules are soft */
};

struct sketch *sketch_planted(struct rng *rng, struct planting planting);
