#include "k8s/shim/controllers/rebalance_view.h"

#include "util/text.h"

#include <stdio.h>

struct app_state {
    bool opted_in, follows;
    int edges, guessed_edges; /* the latter were found in its pods' addresses */
    const char *unready;      /* one of its workloads, or NULL */
};

/* Reads one namespace. */
struct view_builder {
    struct rebalance_view *view;
    struct cache *cache;
    const struct map *following; /* the apps whose pods follow clients, by "NAMESPACE/APP" */
    uint64_t nodes;              /* changes with the nodes and the network */
    struct arena *arena;

    const PbCluster *cluster;
    struct map apps;
    struct app_state **app_of; /* in the order of the cluster's workloads */
};

static bool opts_in(const PbWorkload *workload)
{
    return workload->rebalance != PB_REBALANCE(OFF);
}

static int read_apps(struct view_builder *builder)
{
    for (size_t i = 0; i < builder->cluster->n_workloads; i++) {
        const PbWorkload *spec = builder->cluster->workloads[i];
        char *key = arena_printf(builder->arena, "%s/%s", spec->namespace_, spec->app);
        struct app_state *app = key ? map_get(&builder->apps, key) : NULL;
        if (!app) {
            app = ARENA_NEW(builder->arena, struct app_state, 1);
            if (!key || !app || map_put(&builder->apps, key, app) < 0)
                return -1;
        }
        app->opted_in |= opts_in(spec);
        app->follows = map_get(builder->following, key);
        app->edges += (int)spec->n_edges;
        for (size_t e = 0; e < spec->n_edges; e++)
            app->guessed_edges += text_equal(spec->edges[e]->source, "manifests");
        builder->app_of[i] = app;
    }
    return 0;
}

static struct move_group *group_for(struct view_builder *builder, const PbWorkload *spec,
                                    bool follows)
{
    struct rebalance_view *view = builder->view;
    const char *key = follows ? spec->id : spec->namespace_;
    struct move_group *group = map_get(&view->groups_by_key, key);
    if (group)
        return group;
    group = ARENA_NEW(builder->arena, struct move_group, 1);
    if (!group || map_put(&view->groups_by_key, key, group) < 0 ||
        ARENA_PUSH(builder->arena, view->groups, view->group_count, group) < 0)
        return NULL;
    *group = (struct move_group){.key = key, .follows = follows, .youngest = ""};
    return group;
}

static const char *workload_refusal(const PbWorkload *spec, const struct app_state *app)
{
    if (spec->foreign)
        return "another scheduler would place their replacements; set schedulerName to Stowage's";
    if (*spec->error)
        return "one of its annotations cannot be read";
    if (app->edges > 0 && app->guessed_edges == app->edges)
        return "its app's traffic is only guessed, and has not been measured yet";
    if (strchr(spec->id, '#') && !spec->client_location && !text_equal(spec->kind, "StatefulSet"))
        return "they differ from their template, and their replacements would not";
    return NULL;
}

static struct moving_workload *find_whole(const struct rebalance_view *view, const char *id)
{
    char whole[512];
    snprintf(whole, sizeof whole, "%.*s", (int)strcspn(id, "#"), id);
    return map_get(&view->workloads, whole);
}

static int read_workloads(struct view_builder *builder)
{
    const PbCluster *cluster = builder->cluster;
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        const PbWorkload *spec = cluster->workloads[i];
        const struct app_state *app = builder->app_of[i];
        bool lasting = !text_equal(spec->kind, "Job") && !text_equal(spec->kind, "Pod") &&
                       !text_equal(spec->kind, "DaemonSet");
        if (!app->opted_in || !lasting)
            continue;
        /* Workloads come in the order of their ids, so a whole comes before its parts. */
        struct moving_workload *whole = find_whole(builder->view, spec->id);
        struct move_group *group = whole ? whole->group : group_for(builder, spec, app->follows);
        struct moving_workload *workload = ARENA_NEW(builder->arena, struct moving_workload, 1);
        if (!group || !workload || map_put(&builder->view->workloads, spec->id, workload) < 0 ||
            ARENA_PUSH(builder->arena, group->workloads, group->workload_count, workload) < 0)
            return -1;
        *workload =
            (struct moving_workload){.spec = spec,
                                     .group = group,
                                     .whole = whole ? whole : workload,
                                     .ready = true,
                                     .refusal = workload_refusal(spec, app),
                                     .fingerprint = pb_hash(HASH_START + builder->nodes, spec)};
        group->fingerprint += workload->fingerprint;
    }
    return 0;
}

/* A paused Deployment, or a StatefulSet that updates on delete, has pods unlike its template. */
static const char *pod_refusal(const struct view_builder *builder,
                               const struct moving_workload *workload, const json_t *pod)
{
    const char *revision = FIELD_TEXT(pod, "metadata", "labels", "controller-revision-hash");
    struct translate_options options = cache_options(builder->cache);
    bool ours = translate_is_ours(cluster_objects(cache_lock(builder->cache)), &options,
                                  workload->spec->namespace_, FIELD(pod, "spec"));
    cache_unlock(builder->cache);
    if (!ours)
        return "some still name another scheduler; finish the rollout";
    if (text_equal(workload->spec->kind, "StatefulSet") && *revision && *workload->spec->revision &&
        !text_equal(revision, workload->spec->revision))
        return "some are of an old revision; finish the rollout";
    return NULL;
}

static const char *own_location(const struct view_builder *builder, const PbPod *pod,
                                const json_t *object)
{
    const char *own = FIELD_TEXT(object, "metadata", "annotations", CLIENT_LOCATION);
    if (!*own)
        return NULL;
    json_t *owner = cache_workload_object(builder->cache, pod->workload);
    bool inherited = text_equal(
        own, FIELD_TEXT(owner, "spec", "template", "metadata", "annotations", CLIENT_LOCATION));
    json_decref(owner);
    return inherited ? NULL : arena_strdup(builder->arena, own);
}

static int read_pod(struct view_builder *builder, const PbPod *pod)
{
    struct moving_workload *workload = map_get(&builder->view->workloads, pod->workload);
    if (!workload)
        return 0;
    json_t *object = cache_pod_object(builder->cache, pod); /* NULL if it has just gone */
    const char *created = FIELD_TEXT(object, "metadata", "creationTimestamp");
    struct moving_pod replica = {
        .spec = pod,
        .ready = *pod->node && pod_is_ready(object), /* `object` may be newer than `pod` */
        .own_location = own_location(builder, pod, object),
    };
    workload->ready &= replica.ready && !pod->outgoing;
    if (object && !workload->refusal && !pod->outgoing && !pod->terminating)
        workload->refusal = pod_refusal(builder, workload, object);
    if (strcmp(created, workload->group->youngest) > 0)
        workload->group->youngest = pb_text(arena_strdup(builder->arena, created));
    json_decref(object);
    return ARENA_PUSH(builder->arena, workload->pods, workload->pod_count, replica);
}

/* An app that is short of a replica, or in the middle of a change, is not disturbed further. */
static void read_readiness(struct view_builder *builder)
{
    const PbCluster *cluster = builder->cluster;
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        struct moving_workload *workload =
            map_get(&builder->view->workloads, cluster->workloads[i]->id);
        if (!workload)
            continue;
        workload->ready &= workload->pod_count == workload->spec->replicas;
        if (!workload->ready)
            workload->unready = builder->app_of[i]->unready = workload->spec->name;
    }
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        struct moving_workload *workload =
            map_get(&builder->view->workloads, cluster->workloads[i]->id);
        if (workload && workload->ready && !workload->group->follows)
            workload->unready = builder->app_of[i]->unready;
    }
}

static int read_namespace(struct view_builder *builder, const char *namespace)
{
    unsigned parts = CLUSTER_WORKLOADS | CLUSTER_OWN_PODS | CLUSTER_OTHER_PODS;
    const PbCluster *cluster = cache_copy(builder->cache, parts, namespace, builder->arena);
    if (!cluster)
        return -1;
    builder->cluster = cluster;
    builder->app_of = ARENA_NEW(builder->arena, struct app_state *, cluster->n_workloads);
    int result = builder->app_of && read_apps(builder) == 0 ? read_workloads(builder) : -1;
    map_clear(&builder->apps);
    for (size_t i = 0; result == 0 && i < cluster->n_pods; i++)
        result = read_pod(builder, cluster->pods[i]);
    if (result == 0)
        read_readiness(builder);
    return result;
}

/* Reads each namespace in which one of `ids` is. */
static int read_namespaces(struct view_builder *builder, const json_t *ids)
{
    struct map done = {0};
    int result = 0;
    EACH_MEMBER (id, ids) {
        char *namespace = arena_strndup(builder->arena, id.key, strcspn(id.key, "/"));
        if (result < 0 || (namespace && map_get(&done, namespace)))
            continue;
        if (!namespace || map_put(&done, namespace, namespace) < 0 ||
            read_namespace(builder, namespace) < 0)
            result = -1;
    }
    map_clear(&done);
    return arena_failed(builder->arena) ? -1 : result;
}

static int find_following(struct shim *shim, struct map *following, struct arena *arena,
                          struct error *err)
{
    struct app_list apps;
    if (app_table_read(shim->apps, NULL, &apps, arena, err) < 0)
        return -1;
    for (size_t i = 0; i < apps.count; i++) {
        PbAppStatus *app = apps.items[i];
        if (!app->follows_clients)
            continue;
        const char *key = arena_printf(arena, "%s/%s", app->namespace_, app->name);
        if (!key || map_put(following, key, app) < 0)
            return error_no_memory(err);
    }
    return 0;
}

int rebalance_view_take(struct rebalance_view *view, struct subscription *subscription,
                        struct shim *shim, struct arena *arena, struct error *err)
{
    json_t *changed = cache_poll(shim->cache, subscription, opts_in, err);
    if (!changed)
        return -1;
    json_decref(changed);
    if (json_object_size(subscription->selected) == 0)
        return 0;
    struct map following = {0};
    struct view_builder builder = {
        .view = view,
        .cache = shim->cache,
        .following = &following,
        .nodes = sync_state(shim->sync).nodes,
        .arena = arena,
    };
    int result = find_following(shim, &following, arena, err);
    if (result == 0 && read_namespaces(&builder, subscription->selected) < 0)
        result = error_no_memory(err);
    map_clear(&following);
    return result;
}

void rebalance_view_clear(struct rebalance_view *view)
{
    map_clear(&view->groups_by_key);
    map_clear(&view->workloads);
}

const struct moving_workload *rebalance_view_find(const struct rebalance_view *view, const char *id,
                                                  bool or_whole)
{
    const struct moving_workload *workload = map_get(&view->workloads, id);
    return workload || !or_whole ? workload : find_whole(view, id);
}

const struct moving_pod *moving_workload_pod(const struct moving_workload *workload,
                                             const char *uid)
{
    for (int i = 0; i < workload->pod_count; i++) {
        if (text_equal(workload->pods[i].spec->uid, uid))
            return &workload->pods[i];
    }
    return NULL;
}
