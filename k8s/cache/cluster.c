#include "k8s/cache/cluster.h"

#include "k8s/cache/cluster_changes.h"
#include "k8s/cache/cluster_pod.h"
#include "k8s/translate/selectors.h"

#include <stdlib.h>

struct cluster {
    struct objects *objects;
    struct map pods; /* struct stored_pod by "NAMESPACE/NAME" */
    struct pod_parts parts;
    struct translator *translator;
    struct memo_table *memos; /* the translator's */
    struct pending_changes pending;
    void (*changed)(void *context, const char *id);
    void *context;
};

static struct origin pod_key(const char *namespace, const char *name)
{
    struct origin key;
    snprintf(key.text, sizeof key.text, "%s/%s", namespace, name);
    return key;
}

static int find_pod(void *context, const char *key, struct pod_views *views)
{
    const struct cluster *cluster = context;
    const struct stored_pod *pod = map_get(&cluster->pods, key);
    if (!pod)
        return 0;
    *views =
        (struct pod_views){stored_pod_json(pod, objects_cache(cluster->objects)), pod->template};
    return views->pod ? 0 : -1;
}

static void tell_workload_of(const struct cluster *cluster, const struct memo_output *output)
{
    struct arena *arena = output ? arena_create() : NULL;
    const PbPod *pod = arena ? pb_unpack(arena, pb_pod_type(), output->bytes, output->size) : NULL;
    if (pod && *pod->workload)
        cluster->changed(cluster->context, pod->workload);
    arena_destroy(arena);
}

static void on_translated(void *context, struct memo *memo, const struct memo_output *after)
{
    struct cluster *cluster = context;
    pending_note(&cluster->pending, memo, after);
    if (!cluster->changed)
        return;
    bool same = memo_output_equal(memo_output(memo), after);
    if (memo_stage(memo) == STAGE_WORKLOAD && !same)
        cluster->changed(cluster->context, memo_key(memo));
    if (memo_stage(memo) == STAGE_POD) {
        tell_workload_of(cluster, same ? NULL : memo_output(memo));
        tell_workload_of(cluster, after);
    }
}

struct cluster *cluster_create(const struct translate_options *options)
{
    struct cluster *cluster = calloc(1, sizeof *cluster);
    if (!cluster)
        return NULL;
    const struct translator_hooks hooks = {find_pod, on_translated, cluster};
    cluster->objects = objects_create();
    cluster->translator =
        cluster->objects ? translator_create(cluster->objects, options, &hooks) : NULL;
    if (!cluster->translator) {
        cluster_destroy(cluster);
        return NULL;
    }
    cluster->memos = translator_memos(cluster->translator);
    return cluster;
}

void cluster_destroy(struct cluster *cluster)
{
    if (!cluster)
        return;
    pending_clear(&cluster->pending);
    translator_destroy(cluster->translator);
    const struct map_entry *entry;
    for (size_t at = 0; (entry = map_next(&cluster->pods, &at));)
        stored_pod_destroy(entry->value);
    map_clear(&cluster->pods);
    objects_destroy(cluster->objects);
    pod_parts_clear(&cluster->parts);
    free(cluster);
}

void cluster_observe(struct cluster *cluster, void (*changed)(void *context, const char *id),
                     void *context)
{
    cluster->changed = changed;
    cluster->context = context;
}

static void tell_object(const struct cluster *cluster, const json_t *object)
{
    const char *kind = object_kind(object);
    if (!cluster->changed || (!text_equal(kind, "Service") && !text_equal(kind, "Node")))
        return;
    struct origin id;
    snprintf(id.text, sizeof id.text, "%s/%s/%s", object_scope(object), kind, object_name(object));
    cluster->changed(cluster->context, id.text);
}

static void remove_pod(struct cluster *cluster, const char *key)
{
    memos_mark(cluster->memos, memos_find(cluster->memos, STAGE_POD, key));
    stored_pod_destroy(map_remove(&cluster->pods, key));
}

static int put_pod(struct cluster *cluster, json_t *slim)
{
    if (translate_pod_finished(slim)) {
        remove_pod(cluster, pod_key(object_namespace(slim), object_name(slim)).text);
        return 0;
    }
    struct stored_pod *pod = stored_pod_create(&cluster->parts, slim);
    if (!pod)
        return -1;
    struct stored_pod *known = map_get(&cluster->pods, pod->texts);
    bool same = known && stored_pod_equal(known, pod);
    if (same || memos_start(cluster->memos, STAGE_POD, pod->texts) < 0 ||
        map_put(&cluster->pods, pod->texts, pod) < 0) {
        stored_pod_destroy(pod);
        return same ? 0 : -1;
    }
    memos_mark(cluster->memos, memos_find(cluster->memos, STAGE_POD, pod->texts));
    stored_pod_destroy(known);
    return 0;
}

/* The object of that name as a new reference, or NULL. -1 when memory runs out. */
static int find_known(const struct cluster *cluster, const char *kind, const char *namespace,
                      const char *name, json_t **known)
{
    packed_release(objects_cache(cluster->objects));
    *known = json_incref(objects_get(cluster->objects, kind, namespace, name));
    return packed_release(objects_cache(cluster->objects));
}

/* Others are few, or are held whole by their translation in any case. */
static bool is_worth_packing(const json_t *object)
{
    const char *kind = object_kind(object);
    return object_makes_pods(object) || text_equal(kind, "Service") ||
           text_starts_with(kind, "PersistentVolume");
}

int cluster_put(struct cluster *cluster, json_t *slim, struct error *err)
{
    const char *kind = object_kind(slim);
    if (text_equal(kind, "Pod"))
        return put_pod(cluster, slim) < 0 ? error_no_memory(err) : 0;
    json_t *known;
    int result = find_known(cluster, kind, object_scope(slim), object_name(slim), &known);
    bool same = json_equal(known, slim);
    if (result == 0 && !same)
        result = translator_note(cluster->translator, known, slim);
    json_decref(known);
    if (result < 0 || same)
        return same ? 0 : error_no_memory(err);
    tell_object(cluster, slim);
    return is_worth_packing(slim) ? objects_put_packed(cluster->objects, slim, err)
                                  : objects_put(cluster->objects, slim, err);
}

int cluster_remove(struct cluster *cluster, const char *kind, const char *namespace,
                   const char *name)
{
    if (text_equal(kind, "Pod")) {
        remove_pod(cluster, pod_key(namespace, name).text);
        return 0;
    }
    json_t *known;
    if (find_known(cluster, kind, namespace, name, &known) < 0)
        return -1;
    translator_note(cluster->translator, known, NULL);
    tell_object(cluster, known);
    objects_remove(cluster->objects, kind, namespace, name);
    json_decref(known);
    return 0;
}

int cluster_retain(struct cluster *cluster, const char *kind, const json_t *uids, struct error *err)
{
    struct arena *arena = arena_create();
    char **keys = NULL;
    size_t count = 0;
    struct packed_cache *cache = objects_cache(cluster->objects);
    int result = 0;
    EACH_MEMBER (member, FIELD(objects_by_kind(cluster->objects), kind)) {
        const json_t *object = packed_open(cache, member.value);
        if (!json_object_get(uids, FIELD_TEXT(object, "metadata", "uid")))
            ARENA_PUSH(arena, keys, count, arena_strdup(arena, member.key));
        result |= object ? 0 : -1;
        packed_release(cache);
    }
    const struct map_entry *entry;
    for (size_t at = 0; text_equal(kind, "Pod") && (entry = map_next(&cluster->pods, &at));) {
        if (!json_object_get(uids, stored_pod_uid(entry->value)))
            ARENA_PUSH(arena, keys, count, arena_strdup(arena, entry->key));
    }
    result |= arena_failed(arena) ? -1 : 0;
    for (size_t i = 0; i < count && result == 0; i++) {
        const char *namespace = strsep(&keys[i], "/");
        result = cluster_remove(cluster, kind, namespace, keys[i]);
    }
    arena_destroy(arena);
    return result < 0 ? error_no_memory(err) : 0;
}

bool cluster_has_changes(const struct cluster *cluster)
{
    return memos_next(cluster->memos) || pending_any(&cluster->pending);
}

int cluster_update(struct cluster *cluster, struct error *err)
{
    return translator_update(cluster->translator, err);
}

int cluster_take_changes(struct cluster *cluster, bool reset, size_t most, PbClusterChange *change,
                         struct arena *arena, struct error *err)
{
    if (cluster_update(cluster, err) < 0)
        return -1;
    if (reset)
        pending_reset(&cluster->pending, cluster->memos);
    if (pending_take(&cluster->pending, cluster->memos, most, change, arena) < 0)
        return error_no_memory(err);
    return 0;
}

const struct objects *cluster_objects(const struct cluster *cluster)
{
    return cluster->objects;
}

const struct stored_pod *cluster_stored_pod(const struct cluster *cluster, const char *namespace,
                                            const char *name)
{
    return map_get(&cluster->pods, pod_key(namespace, name).text);
}

json_t *cluster_object(const struct cluster *cluster, const char *kind, const char *namespace,
                       const char *name)
{
    if (!text_equal(kind, "Pod"))
        return json_incref(objects_get(cluster->objects, kind, namespace, name));
    const struct stored_pod *pod = cluster_stored_pod(cluster, namespace, name);
    return pod ? stored_pod_json(pod, objects_cache(cluster->objects)) : NULL;
}

struct objects *cluster_snapshot(const struct cluster *cluster, struct error *err)
{
    struct objects *snapshot = objects_copy(cluster->objects);
    if (!snapshot)
        error_no_memory(err);
    const struct map_entry *entry;
    for (size_t at = 0; snapshot && (entry = map_next(&cluster->pods, &at));) {
        const struct stored_pod *stored = entry->value;
        if (stored->controlled)
            continue;
        json_t *pod = stored_pod_json(stored, objects_cache(snapshot));
        if (pod ? objects_put(snapshot, pod, err) : error_no_memory(err)) {
            objects_destroy(snapshot);
            snapshot = NULL;
        }
        json_decref(pod);
    }
    return snapshot;
}

PbPod *cluster_pod(const struct cluster *cluster, const char *namespace, const char *name,
                   struct arena *arena)
{
    return translator_unpack(memos_find(cluster->memos, STAGE_POD, pod_key(namespace, name).text),
                             arena);
}

PbWorkload *cluster_workload(const struct cluster *cluster, const char *id, struct arena *arena)
{
    return translator_unpack(memos_find(cluster->memos, STAGE_WORKLOAD, id), arena);
}

PbNode *cluster_node(const struct cluster *cluster, const char *name, struct arena *arena)
{
    return translator_unpack(memos_find(cluster->memos, STAGE_NODE, name), arena);
}

static bool is_taken(const struct cluster *cluster, enum stage stage, const char *key)
{
    const struct memo *memo = memos_find(cluster->memos, stage, key);
    return memo_output(memo) && !memo_is_stale(memo) && pending_taken(&cluster->pending, memo);
}

bool cluster_pod_taken(const struct cluster *cluster, const char *namespace, const char *name)
{
    if (!is_taken(cluster, STAGE_POD, pod_key(namespace, name).text))
        return false;
    struct arena *arena = arena_create();
    const PbPod *pod = cluster_pod(cluster, namespace, name, arena);
    bool taken = pod && pending_taken(&cluster->pending,
                                      memos_find(cluster->memos, STAGE_WORKLOAD, pod->workload));
    arena_destroy(arena);
    return taken;
}

/* Memos that are gathered to be copied in order. */
struct memo_list {
    const struct memo **items;
    size_t count;
};

static void gather_pods(const struct cluster *cluster, const char *id, struct memo_list *pods,
                        struct arena *arena)
{
    const struct topic *topic = memos_topic(cluster->memos, TOPIC(arena, TOPIC_PODS, id));
    for (size_t i = 0; i < topic_size(topic); i++)
        ARENA_PUSH(arena, pods->items, pods->count, topic_publisher(topic, i));
}

static void gather(const struct cluster *cluster, enum stage stage, const char *key,
                   struct memo_list *list, struct arena *arena)
{
    const struct memo *memo = memos_find(cluster->memos, stage, key);
    if (memo)
        ARENA_PUSH(arena, list->items, list->count, memo);
}

static PbCluster *copy_list(struct memo_list *list, struct arena *arena)
{
    PbCluster *copy = pb_cluster_new(arena);
    if (!copy || translator_export_sorted(list->items, list->count, copy, arena) < 0)
        return NULL;
    return arena_failed(arena) ? NULL : copy;
}

PbCluster *cluster_copy(const struct cluster *cluster, unsigned parts, const char *namespace,
                        struct arena *arena)
{
    /* A pod whose owner is not known yet is in no workload. */
    bool all_pods = !namespace && (parts & CLUSTER_OWN_PODS) && (parts & CLUSTER_OTHER_PODS);
    const struct topic *identities =
        memos_topic(cluster->memos, TOPIC(arena, TOPIC_LABEL, namespace ? namespace : "*", "", ""));
    struct memo_list list = {0};
    for (size_t i = 0; i < topic_size(identities); i++) {
        const char *id = memo_key(topic_publisher(identities, i));
        bool foreign = json_is_true(IDENTITY(topic_value(identities, i), FOREIGN));
        if (parts & CLUSTER_WORKLOADS)
            gather(cluster, STAGE_WORKLOAD, id, &list, arena);
        if (!all_pods && (parts & (foreign ? CLUSTER_OTHER_PODS : CLUSTER_OWN_PODS)))
            gather_pods(cluster, id, &list, arena);
    }
    PbCluster *copy = copy_list(&list, arena);
    static const enum stage whole[] = {STAGE_NODE, STAGE_POOL, STAGE_TOPOLOGY, STAGE_POD};
    for (size_t i = 0; copy && i < COUNT_OF(whole); i++) {
        if ((whole[i] == STAGE_POD ? all_pods : parts & CLUSTER_NODES) &&
            translator_export_stage(cluster->translator, whole[i], copy, arena) < 0)
            return NULL;
    }
    return copy;
}

int cluster_workload_ids(const struct cluster *cluster, json_t *ids)
{
    const struct map_entry *entry;
    for (size_t at = 0; (entry = map_next(memos_of_stage(cluster->memos, STAGE_WORKLOAD), &at));) {
        if (memo_output(entry->value) && json_object_set_nocheck(ids, entry->key, json_true()) < 0)
            return -1;
    }
    return 0;
}

PbCluster *cluster_copy_node(const struct cluster *cluster, const char *name, struct arena *arena)
{
    struct memo_list list = {0};
    gather(cluster, STAGE_NODE, name, &list, arena);
    const struct map_entry *entry;
    for (size_t at = 0; (entry = map_next(&cluster->pods, &at));) {
        if (text_equal(stored_pod_node(entry->value), name))
            gather(cluster, STAGE_POD, entry->key, &list, arena);
    }
    return copy_list(&list, arena);
}

PbCluster *cluster_copy_workload(const struct cluster *cluster, const char *id, struct arena *arena)
{
    struct memo_list list = {0};
    gather(cluster, STAGE_WORKLOAD, id, &list, arena);
    gather_pods(cluster, id, &list, arena);
    return copy_list(&list, arena);
}

void cluster_each_warning(const struct cluster *cluster,
                          void (*warn_about)(void *context, const json_t *object, const char *text),
                          void *context)
{
    struct arena *arena = arena_create();
    const struct topic *all = memos_topic(cluster->memos, TOPIC(arena, TOPIC_WARNINGS));
    for (size_t i = 0; i < topic_size(all); i++) {
        EACH_ITEM (warning, topic_value(all, i))
            warn_about(context, json_array_get(warning, 0), field_text(json_array_get(warning, 1)));
    }
    arena_destroy(arena);
}
