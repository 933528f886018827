/* Seeded random numbers (SplitMix64): the same sequence on every machine. */
#pragma once

#include <stdint.h>

struct rng {
    uint64_t state;
};

static inline uint64_t rng_next(struct rng *rng)
{
    uint64_t z = rng->state += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return z ^ (z >> 31);
}

/* One of many unrelated sequences of a seed, such as one for each parallel search. */
static inline struct rng rng_stream(uint64_t seed, uint64_t stream)
{
    struct rng mixer = {seed};
    mixer.state = rng_next(&mixer) + stream;
    return (struct rng){rng_next(&mixer)};
}

/* In [0, bound). */
static inline int rng_below(struct rng *rng, int bound)
{
    return (int)(((rng_next(rng) >> 32) * (uint64_t)bound) >> 32);
}

/* In [0, 1). */
static inline double rng_unit(struct rng *rng)
{
    return (double)(rng_next(rng) >> 11) * 0x1p-53;
}

static inline void rng_shuffle(struct rng *rng, int *items, int count)
{
    for (int i = count - 1; i > 0; i--) {
        int j = rng_below(rng, i + 1);
        int item = items[i];
        items[i] = items[j];
        items[j] = item;
    }
}
