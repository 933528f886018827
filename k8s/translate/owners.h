/* Which workload a pod belongs to. A pod and the whole cluster are read by the same rules. */
#pragma once

#include "k8s/translate/translation.h"

struct lineage {
    const json_t *owner; /* the pod itself if it is a workload of its own; NULL while unknown */
    bool current;        /* it is of the owner's newest revision */
    bool outgoing;       /* a rollout is replacing it */
    bool apart;          /* it is a workload of its own within its owner's service */
};

struct lineage owners_trace(const struct objects *objects, const json_t *pod, bool live);

/* Whether an object that makes pods is a workload, unlike the ReplicaSet of a Deployment. */
bool owners_is_top(const struct objects *objects, const json_t *object, bool live);

/* What changes when the owner's pods are being replaced. "" for a kind that never does that. */
const char *owners_revision(const struct objects *objects, const json_t *owner);

/* Whether the pod may speak for its workload's template, and whether `pod` does so before `other`.
 */
bool owners_may_override(const json_t *pod, const struct lineage *lineage);
bool owners_prefer(const json_t *pod, const json_t *other);

/* "NAMESPACE/Kind/NAME", with "#POD" for a part. `part` may be NULL. NULL when memory runs out. */
char *owners_workload_id(struct arena *arena, const json_t *owner, const char *part);

/* The name of the service where no annotation gives one. NULL when memory runs out. */
char *owners_default_service(struct arena *arena, const json_t *object);

/* A subject with no workload yet, for an owner or a pod that has none. */
struct subject owners_subject(const json_t *object);
