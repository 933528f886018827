/* From Kubernetes objects to the contract's cluster: the same code for files and a live cluster. */
#pragma once

#include "k8s/manifest/objects.h"
#include "proto/pb.h"

enum {
    TRANSLATE_MOST_REPLICAS = 100000,
};

/* On a Service, the trafficDistribution that Stowage wrote. Any other value is the user's. */
#define ROUTING_SET_ANNOTATION "stowage.dev/routing-set"

/* A pod with this scheduling gate waits until the shim removes it. */
#define SCHEDULING_GATE "stowage.dev/plan"

/* The workloads that each Service selects, in the result's arena. */
struct service_listing {
    struct service_members {
        const json_t *object;
        char **ids;
        size_t count;
    } * items;
    size_t count;
};

struct translate_options {
    /*
     * Set for a live cluster. Workloads of other schedulers are then foreign, pods of old
     * revisions are outgoing, and a bad annotation sets Workload.error and fails nothing.
     * With NULL, every workload is placed and bad input is an error.
     */
    const char *scheduler_name;

    /* A callee that states no routing has "auto". */
    bool routing_auto;
    /* Nothing can apply "auto", so edges keep the routing that is there, and ask for advice. */
    bool recommend_routing;

    /* Live: an admission policy sends the pods of labelled namespaces to this scheduler. */
    bool namespace_opt_in;
    /* The namespace that this scheduler runs in, which that policy leaves alone. May be NULL. */
    const char *own_namespace;

    /* Leave Cluster.pods empty. */
    bool definitions_only;

    /* May be NULL. Start it as {0}. */
    struct service_listing *services;

    /* May be NULL. Hears of what is ignored or doubtful, with its place. */
    void (*warn)(void *context, const char *text);
    /* May be NULL. The same, with the object that the text is about. */
    void (*warn_about)(void *context, const json_t *object, const char *text);
    void *context;
};

/* The result is wholly in `arena`, and the same objects give the same bytes. NULL on failure. */
PbCluster *translate_cluster(const struct objects *objects, const struct translate_options *options,
                             struct arena *arena, struct error *err);

/*
 * The object that a Workload.id stands for, borrowed, or NULL. An id is "NAMESPACE/Kind/NAME". A
 * replica with a volume or a moving client of its own is set apart as "NAMESPACE/Kind/NAME#POD".
 * Live, the like pods of a controller that is not watched are "NAMESPACE/Kind/NAME#HASH".
 */
json_t *translate_workload_object(const struct objects *objects, const char *id);

/* The `metadata` and `spec` of the pods that an object makes; for a pod, itself. May be NULL. */
const json_t *translate_pod_template(const struct objects *objects, const json_t *object);

/* Whether pods of this spec go to this scheduler: it is named there, or the namespace opted in. */
bool translate_is_ours(const struct objects *objects, const struct translate_options *options,
                       const char *namespace, const json_t *pod_spec);

/* Whether the pod has ended and takes no room. */
bool translate_pod_finished(const json_t *pod);

/* A new object with only the fields that Stowage reads, so that a watch can keep and compare it. */
json_t *translate_slim(const json_t *object, const char *kind);
