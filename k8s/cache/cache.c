#include "k8s/cache/cache.h"

#include "k8s/cache/cluster_pod.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/text.h"

#include <stdlib.h>

enum {
    MAX_LOGGED_WARNINGS = 20,
    WARNING_LOG_SECONDS = 10, /* in which that many are logged */
};

struct cache {
    void (*observer)(void *context);
    void *observer_context;
    cache_amender *amend;
    void *amend_context;

    pthread_mutex_t lock; /* guards the rest */
    struct translate_options options;
    struct cluster *cluster;
    struct gated_pods gated;
    pthread_cond_t gated_put;
    struct subscription *subscriptions;
    uint64_t listed; /* a bit for each row of `kinds` */
    uint64_t warnings;
    int logged; /* warnings since `logged_since` */
    double logged_since;
};

static void on_warning(void *context, const json_t *object, const char *text)
{
    (void)object;
    struct cache *cache = context;
    cache->warnings++;
    if (clock_now() > cache->logged_since + WARNING_LOG_SECONDS) {
        cache->logged_since = clock_now();
        cache->logged = 0;
    }
    if (++cache->logged <= MAX_LOGGED_WARNINGS)
        log_warn("%s", text);
    else if (cache->logged == MAX_LOGGED_WARNINGS + 1)
        log_warn("and more warnings, which are posted as PlanWarning Events");
}

static void on_changed(void *context, const char *id)
{
    const struct cache *cache = context;
    for (struct subscription *at = cache->subscriptions; at; at = at->next) {
        if (at->changed && json_object_set_nocheck(at->changed, id, json_true()) < 0) {
            json_decref(at->changed);
            at->changed = NULL;
        }
    }
}

int cache_configure(struct cache *cache, const struct translate_options *options, struct error *err)
{
    struct translate_options own = *options;
    own.warn = NULL;
    own.warn_about = on_warning;
    own.context = cache;
    struct cluster *cluster = cluster_create(&own);
    if (!cluster)
        return error_no_memory(err);
    cluster_observe(cluster, on_changed, cache);
    if (cache_lock(cache))
        cluster_destroy(cache->cluster);
    cache->cluster = cluster;
    cache->options = *options;
    cache_unlock(cache);
    return 0;
}

struct cache *cache_create(const struct translate_options *options)
{
    struct error ignored;
    struct cache *cache = calloc(1, sizeof *cache);
    if (!cache)
        return NULL;
    pthread_mutex_init(&cache->lock, NULL);
    pthread_cond_init(&cache->gated_put, NULL);
    gated_pods_init(&cache->gated);
    if (cache_configure(cache, options, &ignored) == 0)
        return cache;
    cache_destroy(cache);
    return NULL;
}

void cache_destroy(struct cache *cache)
{
    if (!cache)
        return;
    if (cache->cluster)
        cluster_destroy(cache->cluster);
    gated_pods_clear(&cache->gated);
    pthread_cond_destroy(&cache->gated_put);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

struct translate_options cache_options(struct cache *cache)
{
    cache_lock(cache);
    struct translate_options options = cache->options;
    cache_unlock(cache);
    return options;
}

struct cluster *cache_lock(struct cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    return cache->cluster;
}

void cache_unlock(struct cache *cache)
{
    pthread_mutex_unlock(&cache->lock);
}

void cache_wait(struct cache *cache, pthread_cond_t *condition, double deadline)
{
    clock_wait_until(condition, &cache->lock, deadline);
}

void cache_set_amender(struct cache *cache, cache_amender *amend, void *context)
{
    cache->amend = amend;
    cache->amend_context = context;
}

void cache_observe(struct cache *cache, void (*observer)(void *context), void *context)
{
    cache->observer = observer;
    cache->observer_context = context;
}

static void end_write(struct cache *cache)
{
    if (cache->observer)
        cache->observer(cache->observer_context);
    cache_unlock(cache);
}

int cache_put_slim(struct cache *cache, json_t *slim, struct error *err)
{
    int result = cluster_put(cache_lock(cache), slim, err);
    end_write(cache);
    return result;
}

static int note_gate(struct cache *cache, const json_t *pod, struct error *err)
{
    cache_lock(cache);
    size_t before = cache->gated.by_uid.count;
    int result = gated_pods_put(&cache->gated, pod, cache->options.scheduler_name, clock_now());
    if (cache->gated.by_uid.count > before)
        pthread_cond_broadcast(&cache->gated_put);
    cache_unlock(cache);
    return result < 0 ? error_no_memory(err) : 0;
}

int cache_put(struct cache *cache, const char *kind, const json_t *object, struct error *err)
{
    json_t *slim = translate_slim(object, kind);
    bool whole = slim && (!cache->amend || cache->amend(cache->amend_context, slim, object) == 0);
    int result = whole ? cache_put_slim(cache, slim, err) : error_no_memory(err);
    json_decref(slim);
    return result == 0 && text_equal(kind, "Pod") ? note_gate(cache, object, err) : result;
}

void cache_remove(struct cache *cache, const char *kind, const json_t *object)
{
    const char *namespace = object_namespace(object), *name = object_name(object);
    int result = cluster_remove(cache_lock(cache), kind, namespace, name);
    gated_pods_remove(&cache->gated, FIELD_TEXT(object, "metadata", "uid"));
    end_write(cache);
    if (result < 0)
        log_error("out of memory: the removal of %s %s/%s may be missed", kind, namespace, name);
}

int cache_listed(struct cache *cache, const char *kind, const json_t *uids, struct error *err)
{
    int result = cluster_retain(cache_lock(cache), kind, uids, err);
    if (text_equal(kind, "Pod"))
        gated_pods_retain(&cache->gated, uids);
    if (result == 0)
        cache->listed |= UINT64_C(1) << (kind_find(kind, "") - kinds);
    end_write(cache);
    return result;
}

bool cache_complete(struct cache *cache)
{
    bool complete = true;
    cache_lock(cache);
    for (int i = 0; kinds[i].name; i++)
        complete = complete && (cache->listed >> i & 1);
    cache_unlock(cache);
    return complete;
}

json_t *cache_get(struct cache *cache, const char *kind, const char *namespace, const char *name)
{
    json_t *object = cluster_object(cache_lock(cache), kind, namespace, name);
    cache_unlock(cache);
    return object;
}

json_t *cache_pod_object(struct cache *cache, const PbPod *pod)
{
    json_t *object = cache_get(cache, "Pod", pod->namespace_, pod->name);
    if (text_equal(FIELD_TEXT(object, "metadata", "uid"), pod->uid))
        return object;
    json_decref(object);
    return NULL;
}

bool cache_pod_is_ready(struct cache *cache, const PbPod *pod)
{
    const struct stored_pod *stored =
        cluster_stored_pod(cache_lock(cache), pod->namespace_, pod->name);
    bool ready = stored && stored->ready && text_equal(stored_pod_uid(stored), pod->uid);
    cache_unlock(cache);
    return ready;
}

bool cache_pod_has_cost(struct cache *cache, const char *namespace, const char *name,
                        const char *cost)
{
    const struct stored_pod *stored = cluster_stored_pod(cache_lock(cache), namespace, name);
    bool has = stored && text_equal(stored_pod_deletion_cost(stored), cost);
    cache_unlock(cache);
    return has;
}

json_t *cache_workload_object(struct cache *cache, const char *id)
{
    struct cluster *cluster = cache_lock(cache);
    json_t *object = json_incref(translate_workload_object(cluster_objects(cluster), id));
    const char *pod = strstr(id, "/Pod/");
    if (!object && pod) {
        char namespace[256];
        snprintf(namespace, sizeof namespace, "%.*s", (int)(pod - id), id);
        object = cluster_object(cluster, "Pod", namespace, pod + strlen("/Pod/"));
    }
    cache_unlock(cache);
    return object;
}

struct objects *cache_snapshot(struct cache *cache, struct error *err)
{
    struct objects *snapshot = cluster_snapshot(cache_lock(cache), err);
    cache_unlock(cache);
    return snapshot;
}

PbWorkload *cache_workload(struct cache *cache, const char *id, struct arena *arena)
{
    PbWorkload *workload = cluster_workload(cache_lock(cache), id, arena);
    cache_unlock(cache);
    return workload;
}

PbCluster *cache_copy(struct cache *cache, unsigned parts, const char *namespace,
                      struct arena *arena)
{
    PbCluster *copy = cluster_copy(cache_lock(cache), parts, namespace, arena);
    cache_unlock(cache);
    return copy;
}

PbCluster *cache_copy_workload(struct cache *cache, const char *id, struct arena *arena)
{
    PbCluster *copy = cluster_copy_workload(cache_lock(cache), id, arena);
    cache_unlock(cache);
    return copy;
}

int cache_gated_pods(struct cache *cache, double deadline, struct gated_pod **pods,
                     struct arena *arena)
{
    int count = 0;
    cache_lock(cache);
    while ((count = gated_pods_copy(&cache->gated, clock_now(), pods, arena)) == 0 &&
           clock_now() < deadline)
        cache_wait(cache, &cache->gated_put, deadline);
    cache_unlock(cache);
    return count;
}

void cache_defer_gated(struct cache *cache, const char *uid, double until)
{
    cache_lock(cache);
    gated_pods_defer(&cache->gated, uid, until);
    cache_unlock(cache);
}

uint64_t cache_warning_count(struct cache *cache)
{
    cache_lock(cache);
    uint64_t count = cache->warnings;
    cache_unlock(cache);
    return count;
}

/* Every id that there is, and those that were selected, since some of them may be gone. */
static json_t *all_ids(const struct cluster *cluster, json_t *selected)
{
    struct arena *arena = arena_create();
    json_t *ids = json_copy(selected);
    int result = ids ? cluster_workload_ids(cluster, ids) : -1;
    EACH_MEMBER (service, FIELD(objects_by_kind(cluster_objects(cluster)), "Service")) {
        int slash = (int)strcspn(service.key, "/");
        const char *id =
            arena_printf(arena, "%.*s/Service%s", slash, service.key, service.key + slash);
        result |= json_object_set_nocheck(ids, id, json_true());
    }
    arena_destroy(arena);
    if (result == 0)
        return ids;
    json_decref(ids);
    return NULL;
}

static json_t *take_changed(struct cache *cache, struct subscription *subscription)
{
    if (!subscription->cache) {
        subscription->cache = cache;
        subscription->next = cache->subscriptions;
        cache->subscriptions = subscription;
    }
    if (!subscription->selected)
        subscription->selected = json_object();
    json_t *changed = subscription->changed ? subscription->changed
                                            : all_ids(cache->cluster, subscription->selected);
    subscription->changed = changed ? json_object() : NULL;
    return changed;
}

static int select_workload(struct cache *cache, json_t *selected, const char *id,
                           bool (*selects)(const PbWorkload *workload))
{
    struct arena *arena = arena_create();
    const PbWorkload *workload = cache_workload(cache, id, arena);
    int result = arena_failed(arena) ? -1 : 0;
    if (workload && selects(workload))
        result = json_object_set_nocheck(selected, id, json_true());
    else
        json_object_del(selected, id);
    arena_destroy(arena);
    return result;
}

json_t *cache_poll(struct cache *cache, struct subscription *subscription,
                   bool (*selects)(const PbWorkload *workload), struct error *err)
{
    struct cluster *cluster = cache_lock(cache);
    json_t *changed = cluster_update(cluster, err) == 0 ? take_changed(cache, subscription) : NULL;
    cache_unlock(cache);
    int result = changed ? 0 : -1;
    EACH_MEMBER (id, selects ? changed : NULL)
        result |= select_workload(cache, subscription->selected, id.key, selects);
    if (result == 0)
        return changed;
    json_decref(changed);
    cache_unsubscribe(subscription); /* so that the next poll makes up for this one */
    error_no_memory(err);
    return NULL;
}

void cache_unsubscribe(struct subscription *subscription)
{
    struct cache *cache = subscription->cache;
    if (!cache)
        return;
    cache_lock(cache);
    struct subscription **link = &cache->subscriptions;
    while (*link != subscription)
        link = &(*link)->next;
    *link = subscription->next;
    cache_unlock(cache);
    json_decref(subscription->selected);
    json_decref(subscription->changed);
    *subscription = (struct subscription){0};
}
