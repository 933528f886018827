/* A job from the inside: for the files that copy its snapshot and take in its result. */
#pragma once

#include "server/live/plan/snapshot.h"
#include "server/live/state.h"

enum copy_stage {
    COPY_APPS,
    COPY_NEIGHBOURS,
    COPY_NODES,
    COPY_DONE,
};

struct live_job {
    enum job_kind kind;
    bool is_query;    /* it has no kind, and shows pods as they are */
    bool partial;     /* a plan of an app whose new workloads are still arriving */
    bool on_target;   /* its app is, as far as the last search could tell */
    bool weighs_risk; /* it searches, and so needs other apps' tied replicas */
    uint64_t number;
    uint64_t version; /* of the live state when it began */
    double began;
    TAILQ_ENTRY(live_job) link;

    char **apps; /* their keys */
    int app_count;
    size_t sample; /* the nodes to add to those that the apps are on; SIZE_MAX for all */

    enum copy_stage stage;
    size_t next;                        /* the stage's next item */
    struct map workloads, nodes, pools; /* what the snapshot has, by name */
    bool has_all_nodes;
    bool failed; /* for lack of memory */

    struct live_snapshot snapshot;
    struct planning *planning; /* NULL until it has run, and if that failed */
    struct ranking *rankings;  /* of a plan: by workload, its spots if it has new ones; or NULL */
    PbPlan *result;
    struct error failure;
};

/* job.c */

/* A job of no apps that is not open, so it must be destroyed before the live state changes. */
struct live_job *job_create(const struct live *live, double now);
void job_add_app(struct live_job *job, const struct live_app *app);

/* Frees the retired definitions that no open job can see. */
void job_collect_retired(struct live *live);

/* Notes a lack of memory if `result` is negative. */
static inline void job_check(struct live_job *job, int result)
{
    job->failed |= result < 0;
}

/* job_nodes.c: which nodes a snapshot has. */

enum {
    LEAST_SAMPLE = 32
};

/* Passes over a node that is NULL, not defined, or there already. */
void job_add_node(struct live_job *job, const struct node_state *node);

/* Notes a pool that a workload names. */
void job_add_pool(const struct live *live, struct live_job *job, const char *id);

/* Adds the sample, once the pools are noted. */
void job_sample_nodes(struct live *live, struct live_job *job);

/* Gives the snapshot its pools, cut down to its nodes. It reads only definitions. */
void job_cut_pools(struct live_job *job);

/* job_ties.c */

/* Adds the replicas to the snapshot's `tied`, if they are such. */
void job_add_tied(struct live_job *job, const struct node_count *count);

/* job_old_pods.c */

/* Adds a gated rollout's old pods to the snapshot's `old`. */
void job_add_old_pods(struct live_job *job, const struct workload_state *workload);

/* job_result.c */

/* Takes in the result of a job that is no query. */
void job_take_result(struct live *live, const struct live_job *job, double now);

/* The plan of an app that misses no replica: no place is free. */
void job_settle_app(struct live *live, struct live_app *app, double now);

/* The value that a job for one app has found; 0 if it has found none. */
double job_value(const struct live_job *job);
