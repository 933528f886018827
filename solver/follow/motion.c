#include "solver/follow/motion.h"

#define MEMORY 100 /* steps */
#define MAX_PERSISTENCE 0.998

void motion_observe(struct motion *motion, struct location location, double time)
{
    struct frame frame = frame_at(location);
    double seconds = time - motion->time;
    if (motion->positions > 0 && seconds > 0) {
        struct vector step = vector_between(motion->frame.at, frame.at);
        struct vector velocity = {step.x / seconds, step.y / seconds, step.z / seconds};
        double weight = 1.0 / motion->positions;
        /* Until a second step says otherwise, the client keeps its course. */
        struct vector last = motion->positions == 1 ? velocity : motion->velocity;
        motion->interval += weight * (seconds - motion->interval);
        motion->speed_squared += weight * (vector_dot(velocity, velocity) - motion->speed_squared);
        motion->agreement += weight * (vector_dot(velocity, last) - motion->agreement);
        motion->velocity = velocity;
    }
    if (motion->positions == 0 || (seconds > 0 && motion->positions < MEMORY))
        motion->positions++;
    motion->frame = frame;
    motion->time = time;
}

/* The mean and variance of a sum of steps that follow an autoregression of order one. */
void motion_strides(const struct motion *motion, const double *times, int count,
                    struct stride *strides)
{
    bool moves = motion->speed_squared > 0;
    double keep =
        moves ? fmin(fmax(motion->agreement / motion->speed_squared, 1e-9), MAX_PERSISTENCE) : 0.5;
    double log_keep = log(keep);
    double step_squared = motion->speed_squared * motion->interval * motion->interval;
    double east = vector_dot(motion->velocity, motion->frame.east) * motion->interval;
    double north = vector_dot(motion->velocity, motion->frame.north) * motion->interval;
    double last_carry = 0;
    double last_variance = 0;
    for (int i = 0; i < count; i++) {
        double steps = moves ? times[i] / motion->interval : 0;
        double carry = -keep * expm1(steps * log_keep) / (1 - keep);
        double variance =
            step_squared * ((steps * (1 + keep) - 2 * carry) / (1 - keep) - carry * carry);
        strides[i] = (struct stride){
            .mean = {east * (carry - last_carry), north * (carry - last_carry)},
            .deviation = sqrt(fmax(variance - last_variance, 0) / 2),
        };
        last_carry = carry;
        last_variance = variance;
    }
}

/* The sum of two 16-bit numbers, scaled to a mean of 0 and a variance of 1. */
static double noise(uint32_t bits)
{
    return ((double)((bits & 0xffff) + (bits >> 16)) / 0xffff - 1) * sqrt(6);
}

struct offset stride_sample(struct stride stride, struct rng *rng)
{
    uint64_t bits = rng_next(rng);
    return (struct offset){stride.mean.east + stride.deviation * noise((uint32_t)bits),
                           stride.mean.north + stride.deviation * noise((uint32_t)(bits >> 32))};
}

struct offset motion_offset_of(const struct motion *motion, struct vector point)
{
    struct vector between = vector_between(motion->frame.at, point);
    double east = vector_dot(between, motion->frame.east);
    double north = vector_dot(between, motion->frame.north);
    double distance = sqrt(vector_dot(between, between));
    double flat = sqrt(east * east + north * north);
    if (flat == 0)
        return (struct offset){distance, 0};
    return (struct offset){east * distance / flat, north * distance / flat};
}
