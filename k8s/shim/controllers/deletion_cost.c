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

/* A pod whose cost may have to change. */
struct replica {
    const json_t *pod;
    const char *workload;
    int rank; /* -1 if the plan gives it none */
};

struct ranking {
    json_t *pods; /* keeps the replicas' objects alive */
    struct replica *replicas;
    int count;
    struct map best; /* the highest rank by workload id */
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
static int set_cost(struct shim *shim, const json_t *pod, int cost, struct error *err)
{
    const char *namespace = object_namespace(pod);
    const char *name = object_name(pod);
    char text[16] = "";
    if (cost != 0)
        snprintf(text, sizeof text, "%d", cost);
    json_t *latest = mirror_get(shim->mirror, "Pod", namespace, name);
    bool needed = latest && needs_patch(latest, text);
    json_decref(latest);
    if (!needed)
        return 0;
    struct arena *arena = arena_create();
    struct api_request request = {
        .method = "PATCH",
        .path = api_path(arena, "/api/v1/namespaces/%s/pods/%s", namespace, name),
        .content_type = API_MERGE_PATCH,
    };
    const char *value = cost != 0 ? text : NULL;
    json_t *patch =
        json_pack("{s{ss s{ss? ss?}}}", "metadata", "uid", FIELD_TEXT(pod, "metadata", "uid"),
                  "annotations", COST_KEY, value, MARK_KEY, value);
    int result = api_write(shim->api, &request, patch, err);
    arena_destroy(arena);
    if (result == 0)
        metrics_record(shim->metrics, &patches_metric, NULL, 1);
    /* A pod that is gone, or that an admission rule protects, must not hold up the others. */
    bool refused = request.status >= 400 && request.status < 500 && request.status != 429;
    if (result < 0 && refused && request.status != 404)
        log_warn("no deletion cost on %s/%s: %s", namespace, name, err->text);
    return result == 0 || refused ? 1 : error_wrap(err, "%s/%s", namespace, name);
}

/* Translates this pod alone, since translating the whole cluster would set the peak of memory. */
static int add_replica(struct ranking *ranking, struct shim *shim, const json_t *object, int rank,
                       struct arena *arena)
{
    struct translate_options options = mirror_options(shim->mirror);
    struct error ignored; /* live, only memory can fail */
    struct arena *scratch = arena_create();
    const PbPod *pod =
        translate_pod(mirror_lock(shim->mirror), object, &options, scratch, &ignored);
    mirror_unlock(shim->mirror);
    struct replica replica = {object, pod ? arena_strdup(arena, pod->workload) : NULL, rank};
    bool stays = pod && *pod->node && !pod->terminating && !pod->outgoing;
    arena_destroy(scratch);
    if (!replica.workload || (rank > map_get_index(&ranking->best, replica.workload) &&
                              map_put_index(&ranking->best, replica.workload, rank) < 0))
        return -1;
    if (!stays || !feed_owns(shim->feed, replica.workload))
        return 0;
    return ARENA_PUSH(arena, ranking->replicas, ranking->count, replica);
}

/* Takes the pods that have a rank, and those that have a cost of ours to lose. */
static int rank_replicas(struct ranking *ranking, struct shim *shim, const PbPlan *plan,
                         struct arena *arena)
{
    struct map ranks = {0};
    ranking->pods = mirror_list(shim->mirror, "Pod");
    int result = ranking->pods ? 0 : -1;
    for (size_t i = 0; i < plan->n_ranks && result == 0; i++)
        result = map_put_index(&ranks, plan->ranks[i]->uid, plan->ranks[i]->rank);
    for (size_t i = 0; i < json_array_size(ranking->pods) && result == 0; i++) {
        const json_t *pod = json_array_get(ranking->pods, i);
        int rank = map_get_index(&ranks, FIELD_TEXT(pod, "metadata", "uid"));
        if (rank >= 0 || FIELD(pod, "metadata", "annotations", MARK_KEY))
            result = add_replica(ranking, shim, pod, rank, arena);
    }
    map_clear(&ranks);
    return result;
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
static int set_costs(const struct state *state, struct shim *shim, const struct ranking *ranking,
                     struct error *err)
{
    bool overdue = is_overdue(state);
    for (int i = 0; i < ranking->count; i++) {
        const struct replica *replica = &ranking->replicas[i];
        int best = map_get_index(&ranking->best, replica->workload);
        int patched =
            set_cost(shim, replica->pod, replica->rank < 0 ? 0 : replica->rank - best, err);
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
    struct ranking ranking = {0};
    int result = plan ? 0 : -1;
    if (plan && rank_replicas(&ranking, shim, plan, arena) < 0)
        result = error_no_memory(err);
    state->rest_until = began + 10 * (clock_now() - began); /* a tenth of the time at most */
    if (result == 0)
        result = set_costs(state, shim, &ranking, err);
    map_clear(&ranking.best);
    json_decref(ranking.pods);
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
