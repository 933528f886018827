/*
 * A live cluster's objects and their translation, kept current object by object. A change only
 * marks what was made from the object; cluster_update translates that again. Not thread-safe.
 */
#pragma once

#include "k8s/translate/translate.h"

struct cluster;
struct stored_pod;

/* Copies the options. `warn_about` hears of each warning as it appears, from cluster_update. */
struct cluster *cluster_create(const struct translate_options *options);
void cluster_destroy(struct cluster *cluster);

/*
 * Has `changed` called, perhaps more than once, with the id of each workload that changes or has a
 * pod that does, from cluster_update; and with "NAMESPACE/Service/NAME" and "/Node/NAME" for each
 * of those that changes or goes, at once. It must not call the cluster.
 */
void cluster_observe(struct cluster *cluster, void (*changed)(void *context, const char *id),
                     void *context);

/*
 * Adds or replaces an object that translate_slim has made. It may keep a reference, so nothing may
 * change the object later. A finished pod is removed.
 */
int cluster_put(struct cluster *cluster, json_t *slim, struct error *err);

/* -1 when memory runs out. */
int cluster_remove(struct cluster *cluster, const char *kind, const char *namespace,
                   const char *name);

/* Ends a list: removes the objects of the kind whose uids are not keys of `uids`. */
int cluster_retain(struct cluster *cluster, const char *kind, const json_t *uids,
                   struct error *err);

/* Whether cluster_update has work, or there are changes to take. */
bool cluster_has_changes(const struct cluster *cluster);

/* Fails only when memory runs out. What is left undone is then done by the next call. */
int cluster_update(struct cluster *cluster, struct error *err);

/*
 * Updates, and copies what has changed since the last call into `change`: `changed` and the lists
 * of what is gone. With `reset` it starts again from nothing, as it must after a failure. At most
 * `most` pods, or objects of a reset, come at once, and `more` says that some are left.
 */
int cluster_take_changes(struct cluster *cluster, bool reset, size_t most, PbClusterChange *change,
                         struct arena *arena, struct error *err);

/* The objects, as of the last put. */

/* All but the pods. What is read of them is lent until the next put, removal or update. */
const struct objects *cluster_objects(const struct cluster *cluster);

/* An object of any kind, pods too. A new reference, or NULL. */
json_t *cluster_object(const struct cluster *cluster, const char *kind, const char *namespace,
                       const char *name);

/* Lent until the next put or removal, or NULL. */
const struct stored_pod *cluster_stored_pod(const struct cluster *cluster, const char *namespace,
                                            const char *name);

/* cluster_objects and the pods that have no controller, to read at leisure and then destroy. */
struct objects *cluster_snapshot(const struct cluster *cluster, struct error *err);

/* The translation, as of the last update. Each is a copy in `arena`, or NULL. */

PbPod *cluster_pod(const struct cluster *cluster, const char *namespace, const char *name,
                   struct arena *arena);
PbWorkload *cluster_workload(const struct cluster *cluster, const char *id, struct arena *arena);
PbNode *cluster_node(const struct cluster *cluster, const char *name, struct arena *arena);

/* Whether the changes taken so far hold this pod and its workload as they are now. */
bool cluster_pod_taken(const struct cluster *cluster, const char *namespace, const char *name);

enum cluster_part {
    CLUSTER_NODES = 1, /* with the pools and the topology */
    CLUSTER_WORKLOADS = 2,
    CLUSTER_OWN_PODS = 4,   /* of the workloads that this scheduler places */
    CLUSTER_OTHER_PODS = 8, /* of the other workloads */
    CLUSTER_ALL = 15,
};

/* Sorted as translate_cluster sorts. `namespace` narrows workloads and pods, and may be NULL. */
PbCluster *cluster_copy(const struct cluster *cluster, unsigned parts, const char *namespace,
                        struct arena *arena);

/* One node and the pods on it, in time that grows with all pods. */
PbCluster *cluster_copy_node(const struct cluster *cluster, const char *name, struct arena *arena);

/* Adds every workload's id to the keys of `ids`. -1 when memory runs out. */
int cluster_workload_ids(const struct cluster *cluster, json_t *ids);

/* One workload and its pods. */
PbCluster *cluster_copy_workload(const struct cluster *cluster, const char *id,
                                 struct arena *arena);

/* Calls `warn_about` for every warning that still holds. */
void cluster_each_warning(const struct cluster *cluster,
                          void (*warn_about)(void *context, const json_t *object, const char *text),
                          void *context);
