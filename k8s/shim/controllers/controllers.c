#include "k8s/shim/controllers/controllers.h"

#include "util/log.h"
#include "util/macros.h"
#include "util/thread.h"

#include <stdlib.h>

static const struct controller *const table[] = {
    &ungate_controller, &deletion_cost_controller, &warnings_controller,  &autosize_controller,
    &routes_controller, &routing_controller,       &rebalance_controller, &telemetry_controller,
};

static const double start_poll_seconds = 0.05;

static const struct metric rounds_metric = {"stowage_controller_rounds_total", METRIC_COUNTER,
                                            "Rounds that a controller ran.", "controller"};
static const struct metric failures_metric = {"stowage_controller_failures_total", METRIC_COUNTER,
                                              "Rounds that failed.", "controller"};

struct runner {
    const struct controller *controller;
    void *state;
    bool on;
    struct shim *shim;
    struct thread thread;
};

struct controllers {
    struct runner runners[COUNT_OF(table)];
    struct flag flags[COUNT_OF(table) * CONTROLLER_MAX_FLAGS + 1];
};

struct controllers *controllers_create(void)
{
    struct controllers *controllers = calloc(1, sizeof *controllers);
    if (!controllers)
        return NULL;
    struct flag *flags = controllers->flags;
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        void *state = calloc(1, table[i]->state_size);
        if (!state) {
            controllers_destroy(controllers);
            return NULL;
        }
        controllers->runners[i] = (struct runner){.controller = table[i], .state = state};
        table[i]->declare(state, flags);
        while (flags->name)
            flags++;
    }
    return controllers;
}

const struct flag *controllers_flags(const struct controllers *controllers)
{
    return controllers->flags;
}

int controllers_check(struct controllers *controllers, struct error *err)
{
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        struct runner *runner = &controllers->runners[i];
        if (table[i]->check && table[i]->check(runner->state, err) < 0)
            return -1;
        runner->on = table[i]->period(runner->state) > 0;
    }
    return 0;
}

bool controllers_is_on(const struct controllers *controllers, const struct controller *controller)
{
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (table[i] == controller)
            return controllers->runners[i].on;
    }
    return false;
}

void controllers_write_metrics(const struct controllers *controllers, FILE *out)
{
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (controllers->runners[i].on && table[i]->write_metrics)
            table[i]->write_metrics(controllers->runners[i].state, out);
    }
}

int controllers_amend(void *controllers, json_t *slim, const json_t *object)
{
    const struct runner *runners = ((const struct controllers *)controllers)->runners;
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (runners[i].on && table[i]->amend && table[i]->amend(runners[i].state, slim, object) < 0)
            return -1;
    }
    return 0;
}

static void run_round(const struct runner *runner)
{
    struct error err;
    struct shim *shim = runner->shim;
    const char *name = runner->controller->name;
    struct arena *arena = arena_create();
    int result =
        arena ? runner->controller->run(runner->state, shim, arena, &err) : error_no_memory(&err);
    arena_destroy(arena);
    metrics_record(shim->metrics, &rounds_metric, name, 1);
    metrics_record(shim->metrics, &failures_metric, name, result < 0);
    if (result < 0 && api_sleep(shim->api, 0))
        log_warn("%s: %s", name, err.text);
}

static void *run(void *context)
{
    const struct runner *runner = context;
    const struct controller *controller = runner->controller;
    struct shim *shim = runner->shim;
    bool everywhere = controller->scope == CONTROLLER_EVERY_REPLICA;
    while (!cache_complete(shim->cache) && api_sleep(shim->api, start_poll_seconds)) {
    }
    bool was_active = false;
    for (bool running = true, first = true; running; first = false) {
        running = api_sleep(shim->api, first && everywhere ? 0 : controller->period(runner->state));
        bool active = running && (everywhere || shim_active(shim));
        if (active && (controller->scope != CONTROLLER_WITH_SERVER || sync_state(shim->sync).up))
            run_round(runner);
        if (was_active && !active && controller->forget)
            controller->forget(runner->state);
        was_active = active;
    }
    return NULL;
}

int controllers_start(struct controllers *controllers, struct shim *shim, struct error *err)
{
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        struct runner *runner = &controllers->runners[i];
        runner->shim = shim;
        if (runner->on && thread_start(&runner->thread, run, runner, err) < 0)
            return -1;
    }
    return 0;
}

void controllers_stop(struct controllers *controllers)
{
    for (size_t i = 0; i < COUNT_OF(table); i++)
        thread_join(&controllers->runners[i].thread);
}

void controllers_destroy(struct controllers *controllers)
{
    if (!controllers)
        return;
    for (size_t i = 0; i < COUNT_OF(table); i++)
        free(controllers->runners[i].state);
    free(controllers);
}
