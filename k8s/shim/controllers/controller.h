/*
 * Periodic work on the cluster. Each controller is a row of the table in controllers.c, has a
 * thread of its own, and runs once the cache is complete.
 */
#pragma once

#include "k8s/shim/shim.h"
#include "util/flags.h"

enum {
    CONTROLLER_MAX_FLAGS = 10
};

/* When a controller's rounds run. */
enum controller_scope {
    CONTROLLER_WITH_SERVER,   /* on the leader, while the server has the cluster */
    CONTROLLER_LEADER,        /* on the leader, with or without a server */
    CONTROLLER_EVERY_REPLICA, /* always, and the first of them at once */
};

struct controller {
    const char *name; /* in logs and metrics */
    enum controller_scope scope;

    /* The size of the `state` that each call below gets. It starts zeroed. */
    size_t state_size;

    /* Sets defaults, and writes up to CONTROLLER_MAX_FLAGS flags that point into `state`. */
    void (*declare)(void *state, struct flag *flags);

    /* Refuses bad flags at start-up. May be NULL. */
    int (*check)(void *state, struct error *err);

    /* Seconds from one round's end to the next one's start. 0 at start-up switches it off. */
    double (*period)(const void *state);

    /* One round. `arena` is freed after it. A failure is logged and counted, and rounds go on. */
    int (*run)(void *state, struct shim *shim, struct arena *arena, struct error *err);

    /* Frees what rounds have kept, when leadership is lost and at exit. May be NULL. */
    void (*forget)(void *state);

    /* Other threads call the rest, if they are not NULL and the controller is switched on. */

    /* Adds to /metrics. */
    void (*write_metrics)(void *state, FILE *out);

    /* Adds to `slim`, which the cache will keep, from the `object` that the API server sent. */
    int (*amend)(const void *state, json_t *slim, const json_t *object);
};

extern const struct controller ungate_controller;
extern const struct controller deletion_cost_controller;
extern const struct controller warnings_controller;
extern const struct controller autosize_controller;
extern const struct controller routes_controller;
extern const struct controller routing_controller;
extern const struct controller rebalance_controller;
extern const struct controller telemetry_controller;
