/*
 * Removes our scheduling gate from each pod once the server has a place with room for it. Whatever
 * fails on the way to the server, the gate is removed, and Filter deals with the pod.
 */
#include "k8s/shim/controllers/controller.h"

#include "util/clock.h"
#include "util/parallel.h"

#include <math.h>

enum {
    WRITERS = 8,
    MAX_WRITES = 256, /* in one round */
};

/* All in seconds. A round waits this long for a gated pod, and so does a shutdown. */
static const double idle_seconds = 0.25;
static const double poll_seconds = 0.005;
/* After this long the server is asked about a pod even if it may not have it, or its owner. */
static const double sync_patience = 1;
/* Between two writes to one pod: for the watch to show the first, or for its failure to pass. */
static const double retry_seconds = 2;

/* When many pods wait, asking about them takes no more than a tenth of the time. */
static const double rest_factor = 9;

static const struct metric gate_metric = {"stowage_gated_seconds", METRIC_HISTOGRAM,
                                          "Time that a pod spent behind the scheduling gate.",
                                          NULL};

struct ungate_state {
    double rest; /* before the next round */
};

struct gate_removal {
    int result;
    struct error err;
};

struct ungating {
    struct shim *shim;
    const struct gated_pod *chosen[MAX_WRITES];
    int count;
    struct gate_removal *removals; /* one for each chosen pod */
};

static void choose(struct ungating *ungating, const struct gated_pod *pod)
{
    if (ungating->count < MAX_WRITES)
        ungating->chosen[ungating->count++] = pod;
}

static bool is_synced(struct shim *shim, const struct gated_pod *pod, struct arena *arena)
{
    PbPod *ignored = NULL;
    struct pod_id id = {pod->namespace, pod->name, pod->uid};
    return clock_now() > pod->since + sync_patience ||
           sync_await(shim->sync, &id, 0, arena, &ignored) == SYNC_READY;
}

/* Chooses those that the server lets go, and all of them if it gives no answer. */
static int ask_server(struct ungating *ungating, const struct gated_pod *pods, int count,
                      struct arena *arena, struct error *err)
{
    PbUngateRequest request = STOWAGE__V1__UNGATE_REQUEST__INIT;
    for (int i = 0; i < count; i++) {
        if (PB_PUSH(arena, &request, uids, pb_text(pods[i].uid)) < 0)
            return error_no_memory(err);
    }
    const PbUngateReply *reply = backend_ungate(ungating->shim->backend, &request, arena, err);
    for (size_t i = 0; i < (reply ? reply->n_positions : request.n_uids); i++)
        choose(ungating, &pods[reply ? reply->positions[i] : i]);
    return reply ? 0 : -1;
}

/* A pod with another gate may stay for hours, so no place is held for it. */
static int choose_pods(struct ungating *ungating, const struct gated_pod *pods, int count,
                       struct arena *arena, struct error *err)
{
    struct gated_pod *asked = NULL;
    int asked_count = 0;
    bool up = sync_state(ungating->shim->sync).up;
    for (const struct gated_pod *pod = pods; pod < pods + count; pod++) {
        if (!up || pod->other_gates)
            choose(ungating, pod);
        else if (is_synced(ungating->shim, pod, arena) &&
                 ARENA_PUSH(arena, asked, asked_count, *pod) < 0)
            return error_no_memory(err);
    }
    return asked_count ? ask_server(ungating, asked, asked_count, arena, err) : 0;
}

static void remove_gate(void *context, int index)
{
    const struct ungating *ungating = context;
    struct shim *shim = ungating->shim;
    struct gate_removal *removal = &ungating->removals[index];
    const struct gated_pod *pod = ungating->chosen[index];
    struct arena *arena = arena_create();
    struct api_request request = {
        .method = "PATCH",
        .path = api_path(arena, "/api/v1/namespaces/%s/pods/%s", pod->namespace, pod->name),
        .content_type = API_STRATEGIC_PATCH,
    };
    json_t *patch = json_pack("{s{ss} s{s[{ss ss}]}}", "metadata", "uid", pod->uid, "spec",
                              "schedulingGates", "name", SCHEDULING_GATE, "$patch", "delete");
    if (api_write(shim->api, &request, patch, &removal->err) == 0)
        metrics_record(shim->metrics, &gate_metric, NULL, clock_now() - pod->since);
    else if (request.status != 404)
        removal->result =
            error_wrap(&removal->err, "%s/%s keeps its scheduling gate", pod->namespace, pod->name);
    cache_defer_gated(shim->cache, pod->uid, clock_now() + retry_seconds);
    arena_destroy(arena);
}

static int remove_gates(struct ungating *ungating, struct arena *arena, struct error *err)
{
    if (!(ungating->removals = ARENA_NEW(arena, struct gate_removal, ungating->count)))
        return error_no_memory(err);
    parallel_for(ungating->count, WRITERS, remove_gate, ungating);
    for (int i = 0; i < ungating->count; i++) {
        if (ungating->removals[i].result < 0)
            return error_set(err, "%s", ungating->removals[i].err.text);
    }
    return 0;
}

static int run(void *context, struct shim *shim, struct arena *arena, struct error *err)
{
    struct ungate_state *state = context;
    struct gated_pod *pods = NULL;
    state->rest = 0;
    int count = cache_gated_pods(shim->cache, clock_now() + idle_seconds, &pods, arena);
    if (count <= 0)
        return count < 0 ? error_no_memory(err) : 0;
    struct ungating ungating = {.shim = shim};
    events_give_way(shim->events);
    double began = clock_now();
    int asked = choose_pods(&ungating, pods, count, arena, err);
    if (ungating.count)
        return remove_gates(&ungating, arena, err) < 0 ? -1 : asked;
    state->rest = fmin(rest_factor * (clock_now() - began), idle_seconds);
    return asked;
}

static double period(const void *context)
{
    const struct ungate_state *state = context;
    return poll_seconds + state->rest;
}

/* A replica that does not lead looks only now and then whether it does. */
static void forget(void *context)
{
    struct ungate_state *state = context;
    state->rest = idle_seconds;
}

static void declare(void *context, struct flag *flags)
{
    (void)flags;
    forget(context);
}

const struct controller ungate_controller = {
    .name = "ungate",
    .scope = CONTROLLER_LEADER,
    .state_size = sizeof(struct ungate_state),
    .declare = declare,
    .period = period,
    .run = run,
    .forget = forget,
};
