/*
 * Writes the deletion costs that the server works out, so that a ReplicaSet gives up the right
 * pods. It hears only of the apps whose costs have changed.
 */
#include "k8s/shim/controllers/deletion_cost.h"

#include "k8s/shim/controllers/controller.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/text.h"

#define COST_KEY "controller.kubernetes.io/pod-deletion-cost"
/* A copy of the cost that we wrote. Any other cost is the user's. */
#define MARK_KEY "stowage.dev/deletion-cost"

enum {
    POLL_SECONDS = 1,
    RETRY_SECONDS = 5,
    CACHE_SECONDS = 10,
    /* More writes than this give way to Bindings, for a while. */
    FEW_WRITES = 64,
    PATIENCE_SECONDS = 30,
};

static const struct metric patches_metric = {"stowage_deletion_cost_patches_total", METRIC_COUNTER,
                                             "Pods whose deletion cost was changed.", NULL};

struct deletion_cost_state {
    bool on;
    uint64_t version; /* up to which all costs are written */
    double rest_until;
    double giving_way_since; /* 0 when it is not */
};

struct cost_write {
    const char *namespace;
    const PbDeletionCost *cost;
};

/* "" for the default. */
static struct phrase cost_text(int cost)
{
    struct phrase phrase = {""};
    if (cost != 0)
        snprintf(phrase.text, sizeof phrase.text, "%d", cost);
    return phrase;
}

static bool in_replica_set(const json_t *pod)
{
    const char *kind = FIELD_TEXT(object_controller(pod), "kind");
    return text_equal(kind, "ReplicaSet") || text_equal(kind, "ReplicationController");
}

static bool needs_patch(const json_t *pod, int cost)
{
    const char *current = FIELD_TEXT(pod, "metadata", "annotations", COST_KEY);
    bool ours =
        !*current || text_equal(current, FIELD_TEXT(pod, "metadata", "annotations", MARK_KEY));
    return ours && !text_equal(current, cost_text(cost).text) && in_replica_set(pod);
}

void deletion_cost_annotate(json_t *annotations, const json_t *pod, int cost)
{
    if (cost == 0 || !needs_patch(pod, cost))
        return;
    /* The mark goes first, so that no cost of ours can pass for the user's. */
    if (json_object_set_new(annotations, MARK_KEY, json_string(cost_text(cost).text)) == 0)
        json_object_set_new(annotations, COST_KEY, json_string(cost_text(cost).text));
}

static bool is_needed(struct shim *shim, struct cost_write write)
{
    struct phrase cost = cost_text(write.cost->cost);
    if (cache_pod_has_cost(shim->cache, write.namespace, write.cost->name, cost.text))
        return false;
    json_t *pod = cache_get(shim->cache, "Pod", write.namespace, write.cost->name);
    bool needed = pod && text_equal(FIELD_TEXT(pod, "metadata", "uid"), write.cost->uid) &&
                  !FIELD(pod, "metadata", "deletionTimestamp") &&
                  needs_patch(pod, write.cost->cost);
    json_decref(pod);
    return needed;
}

/* 1 if it is written, and 0 if it is refused. */
static int write_cost(struct shim *shim, struct cost_write write, struct arena *arena,
                      struct error *err)
{
    const char *name = write.cost->name;
    struct api_request request = {
        .method = "PATCH",
        .path = api_path(arena, "/api/v1/namespaces/%s/pods/%s", write.namespace, name),
        .content_type = API_STRATEGIC_PATCH,
    };
    struct phrase cost = cost_text(write.cost->cost);
    const char *value = *cost.text ? cost.text : NULL;
    json_t *patch = json_pack("{s{ss s{ss? ss?}}}", "metadata", "uid", write.cost->uid,
                              "annotations", COST_KEY, value, MARK_KEY, value);
    int result = api_write(shim->api, &request, patch, err);
    if (result == 0) {
        log_debug("the deletion cost of %s/%s is now %d", write.namespace, name, write.cost->cost);
        metrics_record(shim->metrics, &patches_metric, NULL, 1);
        return 1;
    }
    /* A pod that is gone, or that an admission rule protects, must not hold up the others. */
    bool refused = request.status >= 400 && request.status < 500 && request.status != 429;
    if (refused && request.status != 404)
        log_warn("no deletion cost on %s/%s: %s", write.namespace, name, err->text);
    return refused ? 0 : error_wrap(err, "%s/%s", write.namespace, name);
}

/*
 * Costs are compared with the cache, so one that changed back would seem to need no write until
 * the cache shows ours. The watch is in order: with the last write it has all.
 */
static void await_cache(struct shim *shim, struct cost_write last)
{
    double deadline = clock_now() + CACHE_SECONDS;
    while (is_needed(shim, last) && clock_now() < deadline && api_sleep(shim->api, 0.01))
        continue;
}

static int write_each(struct shim *shim, const struct cost_write *writes, int count,
                      struct arena *arena, struct error *err)
{
    const struct cost_write *last = NULL;
    int result = 0;
    for (int i = 0; i < count && result >= 0 && shim_active(shim); i++) {
        result = is_needed(shim, writes[i]) ? write_cost(shim, writes[i], arena, err) : 0;
        last = result > 0 ? &writes[i] : last;
    }
    if (last)
        await_cache(shim, *last);
    return result < 0 ? -1 : 0;
}

/* A burst of new apps wants about one write a pod, and none of them is about to scale down. */
static bool gives_way(struct deletion_cost_state *state, struct shim *shim, struct arena *arena)
{
    struct error ignored;
    double now = clock_now();
    bool patient = state->giving_way_since == 0 || now < state->giving_way_since + PATIENCE_SECONDS;
    const PbStatusReply *status = patient ? backend_status(shim->backend, arena, &ignored) : NULL;
    if (!status || status->holds == 0)
        return false;
    state->giving_way_since = state->giving_way_since != 0 ? state->giving_way_since : now;
    state->rest_until = now + POLL_SECONDS / 2.0;
    return true;
}

static int write_costs(struct deletion_cost_state *state, struct shim *shim,
                       const PbAppsReply *reply, struct arena *arena, struct error *err)
{
    struct cost_write *writes = NULL;
    int count = 0;
    for (size_t a = 0; a < reply->n_apps; a++) {
        for (size_t i = 0; i < reply->apps[a]->n_deletion_costs; i++) {
            struct cost_write write = {reply->apps[a]->namespace_,
                                       reply->apps[a]->deletion_costs[i]};
            if (is_needed(shim, write) && ARENA_PUSH(arena, writes, count, write) < 0)
                return error_no_memory(err);
        }
    }
    if (count > FEW_WRITES && gives_way(state, shim, arena))
        return 0;
    if (write_each(shim, writes, count, arena, err) < 0)
        return -1;
    if (!shim_active(shim))
        return 0;
    state->version = reply->version;
    state->giving_way_since = reply->more ? state->giving_way_since : 0;
    return 0;
}

static int run(void *context, struct shim *shim, struct arena *arena, struct error *err)
{
    struct deletion_cost_state *state = context;
    if (clock_now() < state->rest_until ||
        (state->giving_way_since != 0 && gives_way(state, shim, arena)))
        return 0;
    PbAppsRequest request = STOWAGE__V1__APPS_REQUEST__INIT;
    request.since = state->version;
    request.wait = POLL_SECONDS;
    request.deletion_costs = true;
    const PbAppsReply *reply = backend_apps(shim->backend, &request, arena, err);
    if (reply && write_costs(state, shim, reply, arena, err) == 0)
        return 0;
    state->rest_until = clock_now() + (reply ? RETRY_SECONDS : POLL_SECONDS);
    return -1;
}

static void declare(void *context, struct flag *flags)
{
    struct deletion_cost_state *state = context;
    state->on = true;
    flags[0] = (struct flag){"deletion-cost", .on = &state->on,
                             .help = "have the worst-placed replica scaled down first (true)"};
}

static double period(const void *context)
{
    const struct deletion_cost_state *state = context;
    return state->on ? 0.05 : 0;
}

/* Another leader may have written other costs since. */
static void forget(void *context)
{
    struct deletion_cost_state *state = context;
    state->version = 0;
}

const struct controller deletion_cost_controller = {
    .name = "deletion-cost",
    .state_size = sizeof(struct deletion_cost_state),
    .declare = declare,
    .period = period,
    .run = run,
    .forget = forget,
};
