#include "k8s/shim/sync/sync.h"

#include "util/clock.h"
#include "util/log.h"
#include "util/text.h"
#include "util/thread.h"

#include <math.h>
#include <stdlib.h>

enum {
    MESSAGE_SECONDS = 10,
    PODS_PER_MESSAGE = 1000,
};

/* Seconds between messages, unless a pod is waiting for one. */
static const double change_interval = 0.05;
static const double heartbeat_interval = 0.5;

/*
 * How long a pod waits for the informers. kube-scheduler asks about one pod at a time, so after one
 * has waited in vain, pods wait only briefly for a while.
 */
static const double watch_lag = 1;
static const double brief_watch_lag = 0.05;
static const double brief_lag_seconds = 10;

static const struct metric translate_metric = {"stowage_translate_seconds", METRIC_HISTOGRAM,
                                               "Time to translate the changes of a message.", NULL};
static const struct metric messages_metric = {"stowage_sync_messages_total", METRIC_COUNTER,
                                              "Changes that the server applied.", "content"};

struct sync {
    struct cache *cache;
    const struct backend *backend;
    struct metrics *metrics;
    struct thread thread;

    /* The cache's lock guards the rest. */
    pthread_cond_t work;     /* wakes the thread */
    pthread_cond_t progress; /* wakes pods that wait */
    struct sync_state state;
    bool tried; /* the first attempt to reach the server has ended */
    bool stopping;
    bool written; /* the cache has been written to since the last message was taken */
    bool hurry;

    /* Messages are numbered as they are taken from the cache. */
    uint64_t taken;
    uint64_t confirmed;
    uint64_t caught_up; /* the last one confirmed that left no change behind */

    double sent_at;
    double doubted_at;
    double brief_lag_until;
};

struct sync_message {
    PbClusterChange *change;
    bool resetting; /* it is part of a reset */
    bool partial;   /* it leaves changes behind */
    double taken_at;
};

static void on_write(void *context)
{
    struct sync *sync = context;
    if (!sync->written)
        pthread_cond_signal(&sync->work);
    sync->written = true;
    pthread_cond_broadcast(&sync->progress);
}

static double message_due(const struct sync *sync)
{
    if (!sync->state.up || sync->hurry || sync->caught_up < sync->taken)
        return 0;
    return sync->sent_at + (sync->written ? change_interval : heartbeat_interval);
}

/* Waits until a message is due. Gives 1 with the message, 0 when stopping, or -1. */
static int take_message(struct sync *sync, bool reset, struct sync_message *message,
                        struct arena *arena, struct error *err)
{
    if (!(message->change = pb_cluster_change_new(arena)))
        return error_no_memory(err);
    struct cluster *cluster = cache_lock(sync->cache);
    while (!sync->stopping && clock_now() < message_due(sync))
        cache_wait(sync->cache, &sync->work, message_due(sync));
    int result = !sync->stopping;
    bool written = sync->written || reset;
    message->taken_at = clock_now();
    if (result &&
        cluster_take_changes(cluster, reset, PODS_PER_MESSAGE, message->change, arena, err) < 0)
        result = error_wrap(err, "cannot translate the cluster");
    sync->taken++;
    sync->written = sync->hurry = false;
    cache_unlock(sync->cache);

    if (written)
        metrics_record(sync->metrics, &translate_metric, NULL, clock_now() - message->taken_at);
    if (reset) {
        message->change->reset = true;
        message->change->definitions =
            message->change->changed ? message->change->changed : pb_cluster_new(arena);
        message->change->changed = NULL;
    }
    /* To the server, `more` says only that a reset goes on. */
    message->partial = message->change->more;
    message->change->more = message->partial && message->resetting;
    return result;
}

static const PbCluster *changed_in(const PbClusterChange *change)
{
    static const PbCluster nothing = STOWAGE__V1__CLUSTER__INIT;
    return change->definitions ? change->definitions : change->changed ? change->changed : &nothing;
}

/* Counts the message, and gives its label for metrics, or NULL for a heartbeat. */
static const char *count_content(struct sync_state *state, const PbClusterChange *change)
{
    const PbCluster *changed = changed_in(change);
    bool nodes = change->reset || changed->n_nodes || changed->topology || change->n_gone_nodes;
    bool definitions = nodes || changed->n_pools || changed->n_workloads || change->n_gone_pools ||
                       change->n_gone_workloads;
    bool any = definitions || changed->n_pods || change->n_pods || change->n_gone;
    state->nodes += nodes;
    state->definitions += definitions;
    state->changes += any;
    if (change->reset)
        return "reset";
    return definitions ? "definitions" : any ? "pods" : NULL;
}

static void confirm(struct sync *sync, const struct sync_message *message)
{
    cache_lock(sync->cache);
    /* A reply to a message from before the doubt may have been the server's last. */
    bool up = !message->change->more && message->taken_at > sync->doubted_at;
    bool came_up = up && !sync->state.up;
    const char *content = count_content(&sync->state, message->change);
    sync->state.up = up;
    sync->tried = sync->tried || up;
    sync->confirmed = sync->taken;
    sync->caught_up = message->partial ? sync->caught_up : sync->taken;
    sync->sent_at = clock_now();
    pthread_cond_broadcast(&sync->progress);
    cache_unlock(sync->cache);
    if (content)
        metrics_record(sync->metrics, &messages_metric, content, 1);
    if (came_up)
        log_info("stowage-server has the cluster");
}

static int send_changes(struct sync *sync, struct rpc_client_stream *stream, struct error *err)
{
    int result = 1;
    for (bool first = true, resetting = true; result > 0; first = false) {
        struct arena *arena = arena_create();
        struct sync_message message = {.resetting = resetting};
        result = take_message(sync, first, &message, arena, err);
        struct rpc_exchange exchange = {.request = message.change,
                                        .reply_type = pb_sync_reply_type(),
                                        .timeout = MESSAGE_SECONDS};
        if (result > 0 && !rpc_client_send(stream, &exchange, arena, err))
            result = -1;
        if (result > 0) {
            confirm(sync, &message);
            resetting = message.change->more;
        }
        arena_destroy(arena);
    }
    return result;
}

/* Gives 0 when stopping, and -1 when the stream has failed. */
static int run_stream(struct sync *sync, struct error *err)
{
    /* A cheap call first, so that a server that is down costs no copy of the cluster. */
    if (backend_await(sync->backend, err) < 0)
        return -1;
    struct rpc_client_stream *stream =
        rpc_client_open(sync->backend->client, BACKEND_METHOD("Sync"));
    int result = stream ? send_changes(sync, stream, err) : error_no_memory(err);
    rpc_client_close(stream);
    return result;
}

/* Passes time with no stream. False when stopping. */
static bool idle(struct sync *sync, bool failed, double seconds)
{
    double until = clock_now() + seconds;
    struct cluster *cluster = cache_lock(sync->cache);
    struct error ignored;
    if (failed) /* or what is gone would pile up for as long as the server is away */
        cluster_update(cluster, &ignored);
    sync->state.up = false;
    sync->tried = sync->tried || failed;
    pthread_cond_broadcast(&sync->progress);
    while (!sync->stopping && clock_now() < until)
        cache_wait(sync->cache, &sync->work, until);
    bool running = !sync->stopping;
    cache_unlock(sync->cache);
    return running;
}

static void *run(void *context)
{
    struct sync *sync = context;
    while (!cache_complete(sync->cache)) {
        if (!idle(sync, false, change_interval))
            return NULL;
    }
    struct error err, logged = {""};
    while (run_stream(sync, &err) < 0) {
        bool fresh = sync_state(sync).up || !text_equal(err.text, logged.text);
        if (!idle(sync, true, 0))
            break;
        if (fresh)
            log_warn("pods go the ordinary way until stowage-server has the cluster: %s", err.text);
        logged = err;
        if (!idle(sync, true, fresh ? change_interval : heartbeat_interval))
            break;
    }
    return NULL;
}

struct sync *sync_start(struct cache *cache, const struct backend *backend, struct metrics *metrics,
                        struct error *err)
{
    struct sync *sync = calloc(1, sizeof *sync);
    if (!sync) {
        error_no_memory(err);
        return NULL;
    }
    *sync = (struct sync){.cache = cache, .backend = backend, .metrics = metrics};
    pthread_cond_init(&sync->work, NULL);
    pthread_cond_init(&sync->progress, NULL);
    cache_observe(cache, on_write, sync);
    if (thread_start(&sync->thread, run, sync, err) == 0)
        return sync;
    sync_destroy(sync);
    return NULL;
}

void sync_stop(struct sync *sync)
{
    if (!sync)
        return;
    cache_lock(sync->cache);
    sync->stopping = true;
    pthread_cond_signal(&sync->work);
    pthread_cond_broadcast(&sync->progress);
    cache_unlock(sync->cache);
    thread_join(&sync->thread);
}

void sync_destroy(struct sync *sync)
{
    if (!sync)
        return;
    sync_stop(sync);
    cache_observe(sync->cache, NULL, NULL);
    pthread_cond_destroy(&sync->work);
    pthread_cond_destroy(&sync->progress);
    free(sync);
}

struct sync_state sync_state(struct sync *sync)
{
    cache_lock(sync->cache);
    struct sync_state state = sync->state;
    cache_unlock(sync->cache);
    return state;
}

void sync_doubt(struct sync *sync)
{
    cache_lock(sync->cache);
    sync->state.up = false;
    sync->doubted_at = clock_now();
    pthread_cond_signal(&sync->work);
    cache_unlock(sync->cache);
}

static enum sync_answer server_answer(const struct sync *sync)
{
    if (!sync->tried || sync->stopping)
        return SYNC_STARTING;
    return sync->state.up ? SYNC_READY : SYNC_DOWN;
}

static enum sync_answer look_up(const struct cluster *cluster, const struct pod_id *id,
                                struct arena *arena, PbPod **pod)
{
    *pod = cluster_pod(cluster, id->namespace, id->name, arena);
    if (!*pod || !text_equal((*pod)->uid, id->uid))
        return SYNC_UNSEEN;
    return *(*pod)->workload ? SYNC_READY : SYNC_OWNERLESS;
}

/* Until the informers have shown the pod and its owner. */
static enum sync_answer await_pod(struct sync *sync, struct cluster *cluster,
                                  const struct pod_id *id, double patience, struct arena *arena,
                                  PbPod **pod)
{
    bool brief = clock_now() < sync->brief_lag_until;
    double deadline = clock_now() + fmin(patience, brief ? brief_watch_lag : watch_lag);
    enum sync_answer answer;
    while ((answer = server_answer(sync)) == SYNC_READY) {
        if (cluster_pod_taken(cluster, id->namespace, id->name) &&
            look_up(cluster, id, arena, pod) == SYNC_READY)
            break;
        struct error ignored; /* the sync thread meets the same failure, and reports it */
        cluster_update(cluster, &ignored);
        if ((answer = look_up(cluster, id, arena, pod)) == SYNC_READY)
            break;
        if (clock_now() >= deadline) {
            if (!brief && patience > 0)
                sync->brief_lag_until = clock_now() + brief_lag_seconds;
            break;
        }
        cache_wait(sync->cache, &sync->progress, deadline);
    }
    return answer;
}

/* Until the server has confirmed the message that holds the pod. */
static enum sync_answer await_server(struct sync *sync, bool taken, double patience)
{
    double deadline = clock_now() + patience;
    uint64_t needed = sync->taken + !taken;
    const uint64_t *reached = taken ? &sync->confirmed : &sync->caught_up;
    if (!taken) {
        sync->hurry = true;
        pthread_cond_signal(&sync->work);
    }
    while (*reached < needed && server_answer(sync) == SYNC_READY) {
        if (clock_now() >= deadline)
            return SYNC_UNSENT;
        cache_wait(sync->cache, &sync->progress, deadline);
    }
    return server_answer(sync);
}

enum sync_answer sync_await(struct sync *sync, const struct pod_id *id, double patience,
                            struct arena *arena, PbPod **pod)
{
    struct cluster *cluster = cache_lock(sync->cache);
    enum sync_answer answer = await_pod(sync, cluster, id, patience, arena, pod);
    if (answer == SYNC_READY)
        answer = await_server(sync, cluster_pod_taken(cluster, id->namespace, id->name), patience);
    cache_unlock(sync->cache);
    return answer;
}

bool sync_flush(struct sync *sync, double patience)
{
    cache_lock(sync->cache);
    bool flushed = await_server(sync, false, patience) == SYNC_READY;
    cache_unlock(sync->cache);
    return flushed;
}
