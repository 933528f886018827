/* Points in metres from the earth's centre, so that distances need no sines. */
#pragma once

#include "solver/network.h"

#include <math.h>

struct vector {
    double x, y, z;
};

/* A location, with the directions of the ground there. */
struct frame {
    struct vector at, east, north;
};

struct frame frame_at(struct location location);

static inline struct vector vector_between(struct vector from, struct vector to)
{
    return (struct vector){to.x - from.x, to.y - from.y, to.z - from.z};
}

static inline double vector_dot(struct vector a, struct vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

/* In a straight line, which at 10 km is 1 mm shorter than the great circle. */
static inline double vector_distance(struct vector a, struct vector b)
{
    struct vector between = vector_between(a, b);
    return sqrt(vector_dot(between, between));
}

/*
 * The paper's estimate of the distance to a server during a straight step (Eq. 25-26), from the
 * distances at its two ends. The part of the step that comes closer than the nearer end counts at
 * that end's distance, and the rest at the farther end's.
 */
static inline double step_distance(double before, double after, double step_squared)
{
    double near = before < after ? before : after;
    double far = before < after ? after : before;
    double spread = far * far - near * near;
    return spread >= step_squared ? far : near + (far - near) * spread / step_squared;
}
