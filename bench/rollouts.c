/*
 * The life cycle of bench/lifecycle.py on simulated controllers, for work on the rollout policy.
 * Its figures are means over the seeds, and are not those of a real control plane.
 */
#include "tests/unit/support/lifecycle.h"
#include "util/flags.h"
#include "util/macros.h"

#include <stdio.h>

/* The seconds between apps that restart together. The first are planned before the last restart. */
#define RESTART_GAP 0.07

/* The seconds between the workloads of an app that restarts, as from a distant kubectl. */
static double workload_gap;

static double arrive(struct lifecycle *lifecycle)
{
    double seconds = 0;
    for (int app = 0; app < lifecycle->options.apps; app++) {
        lifecycle_add_app(lifecycle);
        seconds += lifecycle_settle(lifecycle);
    }
    return seconds;
}

static double scale_up_and_down(struct lifecycle *lifecycle)
{
    int first = rng_below(&lifecycle->rng, 4);
    double seconds = 0;
    for (int by = 2; by >= -2; by -= 4) {
        for (int w = first; w < lifecycle->arrived; w += 4)
            lifecycle_scale(lifecycle, w, by);
        seconds += by > 0 ? lifecycle_run(lifecycle) : lifecycle_settle(lifecycle);
    }
    return seconds;
}

static double restart_services(struct lifecycle *lifecycle)
{
    for (int w = 0; w < lifecycle->arrived; w += LIFECYCLE_SERVICES)
        lifecycle_restart(lifecycle, w + rng_below(&lifecycle->rng, LIFECYCLE_SERVICES), 1);
    return lifecycle_settle(lifecycle);
}

static double restart_app(struct lifecycle *lifecycle, int first_workload)
{
    double seconds = 0;
    for (int s = 0; s < LIFECYCLE_SERVICES; s++) {
        lifecycle_restart(lifecycle, first_workload + s, 1);
        seconds += lifecycle_pass(lifecycle, workload_gap);
    }
    return seconds;
}

static double restart_apps(struct lifecycle *lifecycle)
{
    double seconds = 0;
    for (int w = 0; w < lifecycle->arrived; w += LIFECYCLE_SERVICES) {
        seconds += restart_app(lifecycle, w);
        seconds += lifecycle_settle(lifecycle);
    }
    return seconds;
}

static double restart_all(struct lifecycle *lifecycle)
{
    double seconds = 0;
    for (int w = 0; w < lifecycle->arrived; w += LIFECYCLE_SERVICES) {
        seconds += restart_app(lifecycle, w);
        seconds += lifecycle_pass(lifecycle, RESTART_GAP);
    }
    return seconds + lifecycle_settle(lifecycle);
}

static double drain(struct lifecycle *lifecycle)
{
    double seconds = 0;
    for (int node = rng_below(&lifecycle->rng, 3); node < lifecycle->options.nodes; node += 3) {
        lifecycle_cordon(lifecycle, node, true);
        lifecycle_evict(lifecycle, node);
        seconds += lifecycle_run(lifecycle);
        lifecycle_cordon(lifecycle, node, false);
        lifecycle_settle(lifecycle);
    }
    return seconds;
}

static const struct rollout_step {
    const char *name;
    double (*run)(struct lifecycle *lifecycle);
} steps[] = {
    {"the apps arrive one by one", arrive},
    {"a quarter of the workloads scale up by two and down at once", scale_up_and_down},
    {"one service of each app restarts", restart_services},
    {"a third of the nodes are drained in turn", drain},
    {"all apps restart together", restart_all},
    {"each app restarts in turn", restart_apps},
};

enum {
    STEPS_A_ROUND = COUNT_OF(steps) - 1,
    MAX_ROUNDS = 10,
};

struct rollout_row {
    double drift, worst, seconds, stock_seconds;
    struct lifecycle_counts counts;
};

static const struct rollout_step *step_of(int row)
{
    return &steps[row ? 1 + (row - 1) % STEPS_A_ROUND : 0];
}

static void measure(struct lifecycle_options options, struct rollout_row *rows, int count)
{
    struct lifecycle *ours = lifecycle_create(options);
    struct lifecycle *stock = lifecycle_create(options);
    double fresh = 0;
    stock->stock = true;
    for (int i = 0; i < count; i++) {
        ours->counts = rows[i].counts;
        rows[i].seconds += step_of(i)->run(ours);
        rows[i].stock_seconds += step_of(i)->run(stock);
        rows[i].counts = ours->counts;
        fresh = i ? fresh : lifecycle_fresh_value(ours);
        double drift = lifecycle_value(ours) / fresh;
        rows[i].drift += drift;
        rows[i].worst = MAX(rows[i].worst, drift);
    }
    lifecycle_destroy(ours);
    lifecycle_destroy(stock);
}

int main(int argc, char **argv)
{
    struct lifecycle_options options = {.nodes = 36, .apps = 8, .start = 0.1, .stop = 0.05};
    int seeds = 3;
    int rounds = 2;
    const struct flag flags[] = {
        {"nodes", .argument = "N", .count = &options.nodes},
        {"apps", .argument = "N", .count = &options.apps},
        {"seeds", .argument = "N", .count = &seeds},
        {"rounds", .argument = "N", .count = &rounds},
        {"production", .on = &options.production},
        {"gated", .on = &options.gated},
        {"start", .argument = "TIME", .seconds = &options.start},
        {"stop", .argument = "TIME", .seconds = &options.stop},
        {"gap", .argument = "TIME", .seconds = &workload_gap},
        {"effort", .argument = "N", .number = &options.effort},
        {0},
    };
    struct error err = {"it takes no operands, and at most 10 rounds"};
    if (flags_parse(flags, argc, argv, &err) != 0 || rounds > MAX_ROUNDS) {
        fprintf(stderr, "%s\n", err.text);
        return 2;
    }
    struct rollout_row rows[1 + MAX_ROUNDS * STEPS_A_ROUND] = {0};
    int count = 1 + rounds * STEPS_A_ROUND;
    for (options.seed = 1; options.seed <= (uint64_t)seeds; options.seed++)
        measure(options, rows, count);
    puts("| after | x fresh | worst | sent back, % | x stock's time | services on one node |\n"
         "| --- | ---: | ---: | ---: | ---: | ---: |");
    for (int i = 0; i < count; i++)
        printf("| %s | %.2f | %.2f | %.1f | %.2f | %d |\n", step_of(i)->name, rows[i].drift / seeds,
               rows[i].worst, 100.0 * rows[i].counts.warned / MAX(rows[i].counts.created, 1),
               rows[i].seconds / rows[i].stock_seconds, rows[i].counts.exposed);
    return 0;
}
