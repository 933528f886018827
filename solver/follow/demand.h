/* Made-up requests, for clients of which only the movement is known. */
#pragma once

#include "solver/follow/engine.h"

struct follow_demand {
    double rate; /* requests a second of a client that has none open */
    struct follow_request mean;
    uint64_t seed;
};

/* The paper's sizes, and work for its 2.4 GHz servers at a speed of 1. */
extern const struct follow_demand follow_default_demand;

/*
 * Lets a located client that is idle submit a request in the coming slot: at once if `eager`, else
 * by a Bernoulli draw. The draws follow from the seed, the client and the slot, so that every
 * algorithm meets the same ones.
 */
void follow_draw_request(struct follow_engine *engine, const struct follow_demand *demand,
                         int client, bool eager);
