/*
 * Who is where: every pod once, and for each workload its count on each node. Pods may name a node
 * or a workload before it is defined, so a record lives while it is defined or named.
 */
#pragma once

#include "server/live/definition.h"
#include "server/live/record.h"

struct live_app;
struct live_service;

/* One workload on one node. */
struct node_count {
    struct workload_state *workload;
    struct node_state *node;
    int present; /* replicas that are bound or held */
    int outgoing;
    int terminating;
    int vacated; /* by pods that have gone while their workload awaited a plan */
    int planned; /* by the latest plan, present ones included */
    int target;
    int *place_costs; /* deletion costs for the pods still to come, the next one last; or NULL */
    int place_cost_count;
    LIST_ENTRY(node_count) on_node, of_workload;
};

struct node_state {
    struct definition *definition; /* NULL while it is not defined */
    LIST_HEAD(, pod_state) pods;
    LIST_HEAD(, node_count) counts;
    double cpu_requested;
    double vacated_at; /* when an old pod of ours last left it */
    char name[];
};

struct workload_state {
    struct definition *definition; /* NULL while it is not defined */
    const PbWorkload *spec;        /* its message */
    uint64_t search_digest;        /* of what a search reads of it */
    struct live_app *app;          /* NULL unless it is defined and ours */
    struct live_service *service;
    LIST_ENTRY(workload_state) in_app, in_service;
    struct map referrers; /* the workloads whose edges, reads or rules name it, by id */

    LIST_HEAD(, pod_state) pods;
    LIST_HEAD(, node_count) counts;
    int present, outgoing; /* the sums of its counts */
    int waiting;           /* replicas that are neither bound nor held */
    int held;              /* pods, reservations aside */
    int reservations;
    uint64_t lost_replica; /* the version at which a replica last began to leave */

    double restarted_at;      /* when it last got a new revision, or 0 */
    double progress_deadline; /* when its rollout counts as stuck, unless it takes another step */

    uint64_t changed; /* the version of a change that no plan has taken in yet, or 0 */
    bool arrived;     /* it is new or restarted, and counts among its app's `arrivals` */
    bool unresolved;  /* it is new, and names services that do not exist yet */
    int unplaced;     /* by the latest plan */
    double progress;  /* when a pod last took a planned place */
    int ranked;       /* the replicas that deletion costs were last set for */
    int lowest_cost;
    bool survives;        /* `survive` applied to it in the latest plan */
    bool undoes_scale_up; /* it was well placed when it grew, so its new pods get `added_to` */
    char id[];
};

/* All of a pod but its uid, name and node, which its siblings mostly share. */
struct pod_template {
    struct definition *definition;
    int users;
    char key[];
};

/* Begins the uid of a reservation, and of no pod. */
#define RESERVATION_PREFIX "reserved\n"

/* A hold and the bound pod that it becomes are one record. */
struct pod_state {
    struct pod_template *template;
    struct workload_state *workload; /* NULL for a pod of none */
    struct node_state *node;         /* where it is bound or held, or NULL */
    struct node_count *count;        /* if it has both */
    LIST_ENTRY(pod_state) on_node, of_workload, timed;
    uint64_t listing;
    bool bound;
    bool unconfirmed; /* only Filter has told of it */
    bool reservation; /* no pod, but the place of a replacement to come */
    int cost;         /* as DeletionCost.cost */
    int added_to;     /* the well-placed replicas that a scale-up added it to, or 0 */

    uint64_t awaited; /* the version that it waits to see planned, or 0 */
    double first_asked;
    double terminating_since; /* as far as the server has seen, or 0 */
    double expires;           /* 0 when it is not in the timed list */
    PbVerdict verdict;        /* of its last Filter */
    char *reason;             /* for that verdict; NULL when it went by a plan */
    char *name;
    char uid[];
};

struct pod_cache {
    struct map pods, workloads, nodes, templates;
    LIST_HEAD(, pod_state) timed;
    int holds;
    int waiting; /* the sum of the workloads' */

    uint64_t jobs; /* counts the jobs begun */
    STAILQ_HEAD(, definition) retired;
};

void pod_cache_init(struct pod_cache *cache);
void pod_cache_clear(struct pod_cache *cache);

/* Takes a definition, which may be NULL, out of use. */
void pod_cache_retire(struct pod_cache *cache, struct definition *definition);

/* Frees what was retired before the job of this number began. */
void pod_cache_collect(struct pod_cache *cache, uint64_t oldest_job);

/* Each finds or adds. NULL when memory runs out. */
struct workload_state *pod_cache_workload(struct pod_cache *cache, const char *id);
struct node_state *pod_cache_node(struct pod_cache *cache, const char *name);
struct node_count *node_count_of(struct workload_state *workload, struct node_state *node);

/* NULL if there is none, or `node` is NULL. */
struct node_count *node_count_find(const struct workload_state *workload,
                                   const struct node_state *node);

/* A resource of which a defined node has too little left for one more replica, or NULL. */
const char *node_lacks(const struct node_state *node, const PbWorkload *wanted);

/* Each forgets a record, which may be NULL, if nothing needs it. A count takes its node along. */
void pod_cache_tidy_count(struct pod_cache *cache, struct node_count *count);
void pod_cache_tidy_node(struct pod_cache *cache, struct node_state *node);
void pod_cache_tidy_workload(struct pod_cache *cache, struct workload_state *workload);

/* Adds or updates a pod. A hold stays until the pod is bound. NULL when memory runs out. */
struct pod_state *pod_cache_put(struct pod_cache *cache, const PbPod *spec);
void pod_cache_remove(struct pod_cache *cache, struct pod_state *pod);

/* Holds an unbound pod on a node, or with NULL ends its hold. -1 when memory runs out. */
int pod_cache_hold(struct pod_cache *cache, struct pod_state *pod, const char *node,
                   double expires);

static inline const PbPod *pod_spec(const struct pod_state *pod)
{
    return pod->template->definition->message;
}

static inline bool pod_is_held(const struct pod_state *pod)
{
    return pod->node && !pod->bound;
}

static inline bool pod_is_leaving(const struct pod_state *pod)
{
    return pod_spec(pod)->terminating || pod_spec(pod)->outgoing;
}

/* Whether it is an old pod that has a node, and that its rollout has not stopped yet. */
static inline bool pod_is_outgoing(const struct pod_state *pod)
{
    return pod->count && pod_spec(pod)->outgoing && !pod_spec(pod)->terminating;
}

/* Whether it is bound or held, and counts toward its workload's replicas. */
static inline bool pod_is_replica(const struct pod_state *pod)
{
    return pod->count && !pod_is_leaving(pod) && !pod->reservation;
}

static inline bool pod_has_cost(const struct pod_state *pod)
{
    return pod->bound && !pod_spec(pod)->terminating;
}

/* Whether more of its pods wait than its latest plan left without a place. */
static inline bool workload_is_filling(const struct workload_state *workload)
{
    return workload->waiting > workload->unplaced;
}

/* NULL while the node is not defined. */
static inline const PbNode *node_spec(const struct node_state *node)
{
    return node->definition ? node->definition->message : NULL;
}

/* The replicas that it will have once the plan's places are taken. */
static inline int node_count_expected(const struct node_count *count)
{
    return count->present > count->planned ? count->present : count->planned;
}

/* The places that the plan has there, and no pod has taken. */
static inline int node_count_free(const struct node_count *count)
{
    return count->planned > count->present ? count->planned - count->present : 0;
}
