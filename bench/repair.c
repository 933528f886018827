/*
 * Times the repair of a traffic plan after one pod's change: a whole solve(), checker included.
 * Prints one JSON object a line, for each kind of change.
 */
#include "tests/unit/support/traffic_cases.h"
#include "util/clock.h"
#include "util/macros.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    APPS = 56, /* about 10,000 replicas */
    ROUNDS = 200,
};

static void add_replica(struct sketch *sketch, int service, struct rng *rng)
{
    (void)rng;
    sketch->services[service].replicas++;
}

static void remove_replica(struct sketch *sketch, int service, struct rng *rng)
{
    (void)rng;
    sketch->services[service].replicas--;
}

static void bind_elsewhere(struct sketch *sketch, int service, struct rng *rng)
{
    int node = rng_below(rng, sketch->problem.node_count);
    sketch_fix(sketch, service, node, 1);
}

static const struct change {
    const char *name;
    void (*apply)(struct sketch *sketch, int service, struct rng *rng);
} changes[] = {
    {"one more replica", add_replica},
    {"one replica fewer", remove_replica},
    {"one replica bound to another node", bind_elsewhere},
};

static int rising(const void *left, const void *right)
{
    return COMPARE(*(const double *)left, *(const double *)right);
}

/* Each round changes another service, and repairs the plan of the round before. */
static struct plan *measure(struct sketch *sketch, struct plan *plan, const struct change *change,
                            struct rng *rng)
{
    double seconds[ROUNDS];
    int replaced = 0;
    for (int i = 0; i < ROUNDS; i++) {
        change->apply(sketch,
                      i * (sketch->problem.service_count / ROUNDS) + (int)(change - changes), rng);
        struct search search = {.seed = i, .effort = 1, .threads = 1, .start = plan};
        double began = clock_now();
        struct plan *repaired = solve_traffic(sketch, "auto", search);
        seconds[i] = clock_now() - began;
        replaced += replicas_added(plan, repaired);
        plan_destroy(plan);
        plan = repaired;
    }
    qsort(seconds, ROUNDS, sizeof *seconds, rising);
    printf(
        "{\"change\": \"%s\", \"replicas\": %d, \"median\": %g, \"p99\": %g, \"replaced\": %g}\n",
        change->name, problem_free_replicas(&sketch->problem), seconds[ROUNDS / 2],
        seconds[ROUNDS * 99 / 100 - 1], (double)replaced / ROUNDS);
    return plan;
}

int main(void)
{
    struct rng rng = rng_stream(1, 0);
    struct sketch *sketch = sketch_apps(&rng, APPS, 0.85);
    struct plan *plan = solve_traffic(sketch, "auto", (struct search){.effort = 0.5, .threads = 2});
    for (size_t i = 0; i < COUNT_OF(changes); i++)
        plan = measure(sketch, plan, &changes[i], &rng);
    plan_destroy(plan);
    sketch_destroy(sketch);
    return 0;
}
