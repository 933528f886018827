/* Watches, filters and the sync on threads of their own, against a server that checks them. */
#include "k8s/manifest/fields.h"
#include "k8s/manifest/kinds.h"
#include "k8s/shim/sync/sync.h"
#include "rpc/server.h"
#include "tests/unit/support/unit.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/parallel.h"
#include "util/rng.h"

#include <stdatomic.h>
#include <unistd.h>

enum {
    TENANTS = 4,
    STEPS = 60,
    PATIENCE = 60,
};

struct sync_rig {
    struct cache *cache;
    struct sync *sync;
    atomic_int ready;
    atomic_int wrong;
    atomic_bool breaking; /* every seventh change ends its stream */

    pthread_mutex_t lock; /* guards the server's copy */
    json_t *pods;         /* uid -> workload */
    json_t *workloads;    /* id -> replicas */
    int changes;
    int resets;
};

static void add_pods(struct sync_rig *rig, PbPod *const *pods, size_t count)
{
    for (size_t i = 0; i < count; i++)
        json_object_set_new(rig->pods, pods[i]->uid, json_string(pods[i]->workload));
}

static void apply(struct sync_rig *rig, const PbClusterChange *change)
{
    rig->resets += change->reset;
    if (change->reset)
        json_object_clear(rig->pods);
    if (change->reset)
        json_object_clear(rig->workloads);
    const PbCluster *changed = change->reset ? change->definitions : change->changed;
    for (size_t i = 0; changed && i < changed->n_workloads; i++) {
        const PbWorkload *workload = changed->workloads[i];
        json_object_set_new(rig->workloads, workload->id, json_integer(workload->replicas));
    }
    add_pods(rig, change->pods, change->n_pods);
    if (changed)
        add_pods(rig, changed->pods, changed->n_pods);
    for (size_t i = 0; i < change->n_gone; i++)
        json_object_del(rig->pods, change->gone[i]);
}

static grpc_status_code on_sync(struct rpc_request *request)
{
    struct sync_rig *rig = request->context;
    const PbClusterChange *change = request->message;
    pthread_mutex_lock(&rig->lock);
    rig->wrong += change->reset != !request->stream;
    bool broken = rig->breaking && ++rig->changes % 7 == 0;
    if (!broken)
        apply(rig, change);
    pthread_mutex_unlock(&rig->lock);
    request->stream = rig;
    request->reply = pb_sync_reply_new(request->arena);
    return broken ? GRPC_STATUS_UNAVAILABLE : GRPC_STATUS_OK;
}

static grpc_status_code on_status(struct rpc_request *request)
{
    request->reply = pb_status_reply_new(request->arena);
    return GRPC_STATUS_OK;
}

static void report(struct sync_rig *rig, const char *kind, json_t *object, bool gone)
{
    struct error err;
    if (gone)
        cache_remove(rig->cache, kind, object);
    else
        rig->wrong += cache_put(rig->cache, kind, object, &err) < 0;
    json_decref(object);
}

static json_t *pod_spec(void)
{
    return json_pack("{ss s[{ss}]}", "schedulerName", "stowage", "containers", "name", "main");
}

static json_t *owner(const char *namespace, int replicas)
{
    return json_pack("{s{ss ss ss} s{si s{so}}}", "metadata", "namespace", namespace, "name", "web",
                     "uid", namespace, "spec", "replicas", replicas, "template", "spec",
                     pod_spec());
}

static json_t *pod(const struct pod_id *id)
{
    return json_pack("{s{ss ss ss s[{ss ss ss ss sb}]} so}", "metadata", "namespace", id->namespace,
                     "name", id->name, "uid", id->uid, "ownerReferences", "apiVersion", "apps/v1",
                     "kind", "ReplicaSet", "name", "web", "uid", id->namespace, "controller", true,
                     "spec", pod_spec());
}

/* Whenever a pod is said to be ready, the server has it and all that the tenant did before. */
static void check_pod(struct sync_rig *rig, const struct pod_id *id, int replicas, const char *gone,
                      struct arena *arena)
{
    PbPod *sent = NULL;
    double deadline = clock_now() + PATIENCE;
    while (sync_await(rig->sync, id, PATIENCE, arena, &sent) != SYNC_READY) {
        if (clock_now() > deadline)
            return;
        usleep(2000);
    }
    pthread_mutex_lock(&rig->lock);
    rig->ready++;
    rig->wrong += strcmp(FIELD_TEXT(rig->pods, id->uid), sent->workload) != 0;
    rig->wrong += field_integer(FIELD(rig->workloads, sent->workload), 0) != replicas;
    rig->wrong += gone && FIELD(rig->pods, gone);
    pthread_mutex_unlock(&rig->lock);
}

/* Any change, such as one of an owner alone, is with the server after a flush. */
static void check_flush(struct sync_rig *rig, const char *namespace, int replicas,
                        struct arena *arena)
{
    report(rig, "ReplicaSet", owner(namespace, replicas), false);
    double deadline = clock_now() + PATIENCE;
    while (!sync_flush(rig->sync, PATIENCE) && clock_now() < deadline)
        usleep(2000);
    const char *id = arena_printf(arena, "%s/ReplicaSet/web", namespace);
    pthread_mutex_lock(&rig->lock);
    rig->wrong += field_integer(FIELD(rig->workloads, id), 0) != replicas;
    pthread_mutex_unlock(&rig->lock);
}

static void run_tenant(void *context, int index)
{
    struct sync_rig *rig = context;
    struct rng rng = rng_stream(1, index);
    struct arena *arena = arena_create();
    const char *namespace = arena_printf(arena, "tenant-%d", index);
    struct pod_id last = {0};
    for (int step = 0, replicas = 0; step < STEPS; step++) {
        if (step == 0 || rng_below(&rng, 4) == 0)
            report(rig, "ReplicaSet", owner(namespace, ++replicas), false);
        /* A name that comes again with a new uid is a deletion that the watch missed. */
        bool reborn = last.uid && rng_below(&rng, 2);
        if (last.uid && !reborn)
            report(rig, "Pod", pod(&last), true);
        const char *uid = arena_printf(arena, "%d-%d", index, step);
        struct pod_id id = {namespace, reborn ? last.name : uid, uid};
        report(rig, "Pod", pod(&id), false);
        check_pod(rig, &id, replicas, last.uid, arena);
        if (rng_below(&rng, 4) == 0)
            check_flush(rig, namespace, ++replicas, arena);
        last = id;
    }
    arena_destroy(arena);
}

static void run_tenants(struct sync_rig *rig, const char *address)
{
    struct error err;
    struct metrics *metrics = metrics_create();
    struct backend backend = {.client = rpc_client_create(address, NULL, &err),
                              .timeout = PATIENCE};
    rig->cache = cache_create(&(struct translate_options){.scheduler_name = "stowage"});
    rig->sync = sync_start(rig->cache, &backend, metrics, &err);
    require(rig->sync);
    json_t *none = json_object();
    for (const struct kind *kind = kinds; kind->name; kind++)
        assert_ok(cache_listed(rig->cache, kind->name, none, &err), &err);
    json_decref(none);

    parallel_for(TENANTS, TENANTS, run_tenant, rig);

    rpc_client_cancel(backend.client);
    sync_destroy(rig->sync);
    cache_destroy(rig->cache);
    metrics_destroy(metrics);
    rpc_client_destroy(backend.client);
}

/* Gives the number of resets. */
static int run_with_server(bool breaking)
{
    const struct rpc_method sync = {BACKEND_METHOD("Sync"), pb_cluster_change_type(), on_sync,
                                    .streams = true};
    const struct rpc_method status = {BACKEND_METHOD("Status"), pb_status_request_type(), on_status,
                                      .streams = false};
    struct sync_rig rig = {.breaking = breaking,
                           .lock = PTHREAD_MUTEX_INITIALIZER,
                           .pods = json_object(),
                           .workloads = json_object()};
    struct rpc_server_options options = {
        .address = "127.0.0.1:0",
        .methods = (const struct rpc_method *const[]){&sync, &status, NULL},
        .context = &rig,
    };
    struct error err;
    struct rpc_server *server = rpc_server_start(&options, &err);
    require(server);
    char address[32];
    snprintf(address, sizeof address, "127.0.0.1:%d", rpc_server_port(server));
    run_tenants(&rig, address);
    rpc_server_stop(server);
    assert_int_equal(rig.ready, TENANTS * STEPS);
    assert_int_equal(rig.wrong, 0);
    assert_int_equal(json_object_size(rig.pods), TENANTS);
    json_decref(rig.pods);
    json_decref(rig.workloads);
    return rig.resets;
}

TEST(the_server_has_a_pod_before_its_filter_and_any_change_after_a_flush)
{
    assert_int_equal(run_with_server(false), 1);
}

TEST(that_holds_when_the_stream_keeps_breaking)
{
    assert_true(run_with_server(true) > 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_server_has_a_pod_before_its_filter_and_any_change_after_a_flush),
        cmocka_unit_test(that_holds_when_the_stream_keeps_breaking),
    };
    log_set_level(LOG_ERROR);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
