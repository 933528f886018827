/*
 * Has a ReplicaSet scale down from its worst-placed replica. The best placed keep the default cost
 * of 0 and the rest get less, so a workload whose replicas are placed equally well costs no write.
 */
#include "k8s/shim/controllers/controller.h"
#include "k8s/shim/controllers/lull.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/macros.h"
#include "util/map.h"
#include "util/text.h"

#define COST_KEY "controller.kubernetes.io/pod-deletion-cost"
/* A copy of the cost that we wrote. Any other cost is the user's. */
#define MARK_KEY "stowage.dev/deletion-cost"

enum {
    RETRY_SECONDS = 5,
};

static const struct metric patches_metric = {"stowage_deletion_cost_patches_total", METRIC_COUNTER,
                                             "Pods whose deletion cost was changed.", NULL};

struct state {
    bool on;
    struct lull lull;
    double rest_until;
};

struct costs {
    struct map own;   /* the workloads that this scheduler places, by id */
    struct map ranks; /* by uid */
    struct map best;  /* the highest rank by workload id */
};

static bool in_replica_set(const json_t *pod)
{
    const char *kind = FIELD_TEXT(object_controller(pod), "kind");
    return text_equal(kind, "ReplicaSet") || text_equal(kind, "ReplicationController");
}

/* `cost` is "" for the default. */
static bool needs_patch(const json_t *pod, const char *cost)
{
    const char *current = FIELD_TEXT(pod, "metadata", "annotations", COST_KEY);
    bool ours =
        !*current || text_equal(current, FIELD_TEXT(pod, "metadata", "annotations", MARK_KEY));
    return ours && !text_equal(current, cost) && in_replica_set(pod);
}

/* Gives the number of requests made, or -1. */
static int set_cost(struct shim *shim, const PbPod *pod, int cost, struct error *err)
{
    char text[16] = "";
    if (cost != 0)
        snprintf(text, sizeof text, "%d", cost);
    json_t *object = mirror_get(shim->mirror, "Pod", pod->namespace_, pod->name);
    bool needed = object && needs_patch(object, text);
    json_decref(object);
    if (!needed)
        return 0;
    struct arena *arena = arena_create();
    struct api_request request = {
        .method = "PATCH",
        .path = api_path(arena, "/api/v1/namespaces/%s/pods/%s", pod->namespace_, pod->name),
        .content_type = API_MERGE_PATCH,
    };
    const char *value = cost != 0 ? text : NULL;
    json_t *patch = json_pack("{s{ss s{ss? ss?}}}", "metadata", "uid", pod->uid, "annotations",
                              COST_KEY, value, MARK_KEY, value);
    int result = api_write(shim->api, &request, patch, err);
    arena_destroy(arena);
    if (result == 0)
        metrics_record(shim->metrics, &patches_metric, NULL, 1);
    /* A pod that is gone, or that an admission rule protects, must not hold up the others. */
    bool refused = request.status >= 400 && request.status < 500 && request.status != 429;
    if (result < 0 && refused && request.status != 404)
        log_warn("no deletion cost on %s/%s: %s", pod->namespace_, pod->name, err->text);
    return result == 0 || refused ? 1 : error_wrap(err, "%s/%s", pod->namespace_, pod->name);
}

static int index_ranks(const PbPlan *plan, const PbCluster *cluster, struct costs *costs)
{
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        PbWorkload *workload = cluster->workloads[i];
        if (!workload->foreign && map_put(&costs->own, workload->id, workload) < 0)
            return -1;
    }
    for (size_t i = 0; i < plan->n_ranks; i++) {
        if (map_put_index(&costs->ranks, plan->ranks[i]->uid, plan->ranks[i]->rank) < 0)
            return -1;
    }
    for (size_t i = 0; i < cluster->n_pods; i++) {
        const PbPod *pod = cluster->pods[i];
        int rank = map_get_index(&costs->ranks, pod->uid);
        if (rank > map_get_index(&costs->best, pod->workload) &&
            map_put_index(&costs->best, pod->workload, rank) < 0)
            return -1;
    }
    return 0;
}

static bool is_overdue(const struct state *state)
{
    return clock_now() > state->lull.since + LULL_PATIENCE_SECONDS;
}

/* Ranks would be stale by the end of a search, and the server would hold three plans at once. */
static bool is_planning(struct shim *shim, struct arena *arena)
{
    struct error ignored;
    const PbStatusReply *status = backend_status(shim->backend, arena, &ignored);
    return status && !status->settled;
}

/* Gives 1 when every pod has its cost, 0 when new changes made the ranks stale, or -1. */
static int set_costs(const struct state *state, struct shim *shim, const PbCluster *cluster,
                     const struct costs *costs, struct error *err)
{
    bool overdue = is_overdue(state);
    for (size_t i = 0; i < cluster->n_pods; i++) {
        const PbPod *pod = cluster->pods[i];
        int rank = map_get_index(&costs->ranks, pod->uid);
        int best = map_get_index(&costs->best, pod->workload);
        if (!*pod->node || pod->terminating || pod->outgoing ||
            !map_get(&costs->own, pod->workload))
            continue;
        int patched = set_cost(shim, pod, rank < 0 ? 0 : rank - best, err);
        if (patched < 0)
            return -1;
        bool stale = patched && !overdue && feed_state(shim->feed).changes != state->lull.seen;
        if (stale || (patched && !shim_active(shim)))
            return 0;
    }
    return 1;
}

static int run(void *context, struct shim *shim, struct arena *arena, struct error *err)
{
    struct state *state = context;
    double began = clock_now();
    if (!lull_due(&state->lull, feed_state(shim->feed).changes, began) || began < state->rest_until)
        return 0;
    if (!is_overdue(state) && is_planning(shim, arena))
        return 0;
    PbPlanOptions options = shim_quick_plan();
    options.rank_pods = true;
    const PbPlan *plan = backend_plan(shim->backend, NULL, &options, arena, err);
    const PbCluster *cluster = plan ? shim_cluster(shim, arena, err) : NULL;
    state->rest_until = began + 10 * (clock_now() - began); /* a tenth of the time at most */
    struct costs costs = {0};
    int result = !cluster ? -1
                 : index_ranks(plan, cluster, &costs) < 0
                     ? error_no_memory(err)
                     : set_costs(state, shim, cluster, &costs, err);
    map_clear(&costs.ranks);
    map_clear(&costs.best);
    map_clear(&costs.own);
    if (result > 0)
        state->lull.done = state->lull.seen;
    if (result < 0)
        state->rest_until = clock_now() + RETRY_SECONDS;
    return MIN(result, 0);
}

static void declare(void *context, struct flag *flags)
{
    struct state *state = context;
    state->on = true;
    flags[0] = (struct flag){"deletion-cost", .on = &state->on,
                             .help = "have the worst-placed replica scaled down first (true)"};
}

static double period(const void *context)
{
    const struct state *state = context;
    return state->on ? 0.5 : 0;
}

/* Another leader may have written other costs since. */
static void forget(void *context)
{
    struct state *state = context;
    state->lull = (struct lull){0};
}

const struct controller deletion_cost_controller = {
    .name = "deletion-cost",
    .state_size = sizeof(struct state),
    .declare = declare,
    .period = period,
    .run = run,
    .forget = forget,
};
