/*
 * The one translated cluster that sync, the hooks and the controllers read, behind its lock. An
 * object never changes once it is here, so a reference to one may be read without the lock.
 */
#pragma once

#include "k8s/cache/cluster.h"
#include "k8s/cache/gated_pods.h"

#include <pthread.h>

struct cache;

/* Copies the options, but for their callbacks: the cache logs and counts warnings itself. */
struct cache *cache_create(const struct translate_options *options);
void cache_destroy(struct cache *cache);

struct translate_options cache_options(struct cache *cache);

/* Starts again with other options. Only before the first object is put. */
int cache_configure(struct cache *cache, const struct translate_options *options,
                    struct error *err);

/* Scheduling waits while the lock is held: take what you need, and make no request. */
struct cluster *cache_lock(struct cache *cache);
void cache_unlock(struct cache *cache);

/* Gives up the lock until `condition` is signalled or clock_now() reaches `deadline`. */
void cache_wait(struct cache *cache, pthread_cond_t *condition, double deadline);

/* Writing. */

/* What the informers report. Objects are borrowed, and are as the API server sent them. */
int cache_put(struct cache *cache, const char *kind, const json_t *object, struct error *err);
void cache_remove(struct cache *cache, const char *kind, const json_t *object);

/* Keeps an object that no informer reports. It must have `kind`, and never change again. */
int cache_put_slim(struct cache *cache, json_t *slim, struct error *err);

/* Ends a list: removes the objects of the kind whose uids are not keys of `uids`. */
int cache_listed(struct cache *cache, const char *kind, const json_t *uids, struct error *err);

/* Whether every kind has been listed. */
bool cache_complete(struct cache *cache);

/* Has `amend` called on each object of cache_put before it is kept. Set it before informers run. */
typedef int cache_amender(void *context, json_t *slim, const json_t *object);
void cache_set_amender(struct cache *cache, cache_amender *amend, void *context);

/* Has `observer` called under the lock after each write. Set it while no informer runs. */
void cache_observe(struct cache *cache, void (*observer)(void *context), void *context);

/* Reading. Each takes the lock. Messages are copies in `arena`, as of the last translation. */

/* A new reference, or NULL. The namespace is "" for objects that have none. */
json_t *cache_get(struct cache *cache, const char *kind, const char *namespace, const char *name);

/* A new reference, or NULL also if the pod's name now stands for another. */
json_t *cache_pod_object(struct cache *cache, const PbPod *pod);

/* Two questions about a pod that are much cheaper than its object. A cost of "" is none. */
bool cache_pod_is_ready(struct cache *cache, const PbPod *pod);
bool cache_pod_has_cost(struct cache *cache, const char *namespace, const char *name,
                        const char *cost);

/* As translate_workload_object, but a new reference. */
json_t *cache_workload_object(struct cache *cache, const char *id);

/* As cluster_snapshot, cluster_workload, cluster_copy and cluster_copy_workload. */
struct objects *cache_snapshot(struct cache *cache, struct error *err);
PbWorkload *cache_workload(struct cache *cache, const char *id, struct arena *arena);
PbCluster *cache_copy(struct cache *cache, unsigned parts, const char *namespace,
                      struct arena *arena);
PbCluster *cache_copy_workload(struct cache *cache, const char *id, struct arena *arena);

/* As gated_pods_copy, but while there is none it waits for one, until `deadline`. */
int cache_gated_pods(struct cache *cache, double deadline, struct gated_pod **pods,
                     struct arena *arena);

/* As gated_pods_defer. */
void cache_defer_gated(struct cache *cache, const char *uid, double until);

/* Counts the warnings that translation has given so far. */
uint64_t cache_warning_count(struct cache *cache);

/* Lets a controller look at what has changed, and at nothing else. Start it zeroed. */
struct subscription {
    json_t *selected; /* its keys are the ids of the workloads that the last poll selects */

    /* The cache's own. */
    struct cache *cache;
    json_t *changed; /* NULL when everything counts as changed */
    struct subscription *next;
};

/*
 * Translates what is due, and gives a new object whose keys are the ids of what has changed since
 * the last poll, as cluster_observe has them. The first poll gives all workloads and Services.
 * `selects` may be NULL, and must be the same each time.
 */
json_t *cache_poll(struct cache *cache, struct subscription *subscription,
                   bool (*selects)(const PbWorkload *workload), struct error *err);

/* Leaves it zeroed. */
void cache_unsubscribe(struct subscription *subscription);
