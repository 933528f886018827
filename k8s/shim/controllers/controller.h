/*
 * Periodic work on the cluster. Each controller is a row of the table in controllers.c, has a
 * thread of its own, and runs only on the leader, while the server has the current cluster.
 */
#pragma once

#include "k8s/shim/shim.h"
#include "util/flags.h"

enum {
    CONTROLLER_MAX_FLAGS = 10
};

struct controller {
    const char *name; /* in logs and metrics */

    /* The size of the `state` that each call below gets. It starts zeroed. */
    size_t state_size;

    /* Sets defaults, and writes up to CONTROLLER_MAX_FLAGS flags that point into `state`. */
    void (*declare)(void *state, struct flag *flags);

    /* Seconds from one round's end to the next one's start. 0 at start-up switches it off. */
    double (*period)(const void *state);

    /* One round. `arena` is freed after it. A failure is logged and counted, and rounds go on. */
    int (*run)(void *state, struct shim *shim, struct arena *arena, struct error *err);

    /* Frees what rounds have kept, when leadership is lost and at exit. May be NULL. */
    void (*forget)(void *state);
};

extern const struct controller deletion_cost_controller;
extern const struct controller warnings_controller;
extern const struct controller autosize_controller;
extern const struct controller routes_controller;
extern const struct controller rebalance_controller;
