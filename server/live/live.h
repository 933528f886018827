/*
 * A live cluster: its pods, each app's plan, and the holds between them. It has no lock, thread or
 * clock of its own. engine.h adds those, and tests drive it one event at a time.
 */
#pragma once

#include "proto/pb.h"

#include <stdatomic.h>

struct live_config {
    bool advise;
    const char *profile; /* of apps that state none; may be NULL */
    uint64_t seed;
    int threads;
    double effort;          /* as PlanOptions.effort */
    uint64_t first_version; /* of Apps replies; above those of any earlier server */
    /* All in seconds. */
    double time_limit; /* for one plan */
    double settle;     /* the longest that a new workload waits for a pause in the arrivals */
    double max_wait;   /* the longest that a pod waits for its plan, or in Filter for its place */
    double hold_time;
    double progress_deadline; /* how long a rollout may stand still and yet be counted on */
};

enum live_result {
    LIVE_OK,
    LIVE_INVALID,
    LIVE_NOT_SYNCED,
    LIVE_SUPERSEDED, /* a newer stream of changes has taken over */
    LIVE_NO_ROOM,
    LIVE_NO_MEMORY,
};

/* What every call takes. Replies point only into `arena` and their request. */
struct live_call {
    double now;
    struct arena *arena;
    struct error *err;
    double ready_at; /* set with the verdict WAIT: when a plan for the pod is likely, or infinity */
    bool alone;      /* likewise: no pod of another app waits for a node */
};

struct live;

struct live *live_create(const struct live_config *config);

/* No job may be open. */
void live_destroy(struct live *live);

/* One for each call of the contract, which says what they do. */
enum live_result live_apply(struct live *live, const PbClusterChange *change,
                            struct live_call *call);
enum live_result live_ungate(struct live *live, const PbUngateRequest *request,
                             PbUngateReply *reply, struct live_call *call);
enum live_result live_filter(struct live *live, const PbFilterRequest *request,
                             PbFilterReply *reply, struct live_call *call);
enum live_result live_score(struct live *live, const PbScoreRequest *request, PbScoreReply *reply,
                            struct live_call *call);
enum live_result live_bind(struct live *live, const PbBindRequest *request, PbBindReply *reply,
                           struct live_call *call);
enum live_result live_reserve(struct live *live, const PbReserveRequest *request,
                              struct live_call *call);
enum live_result live_apps(struct live *live, const PbAppsRequest *request, PbAppsReply *reply,
                           struct live_call *call);
enum live_result live_status(struct live *live, const PbStatusRequest *request,
                             PbStatusReply *reply, struct live_call *call);
void live_release(struct live *live, const char *uid);

bool live_is_synced(const struct live *live);

/* Ends the holds whose time is up. */
void live_expire(struct live *live, double now);

/*
 * Work on a snapshot of a few apps. Begin a job, copy until that is done, run, end, and destroy.
 * Running and destroying do not touch the live state, so they need no lock on it.
 */
struct live_job;

/* The work that the live state asks for. At most one job of each kind may be open. */
enum job_kind {
    JOB_PLAN,   /* gives missing replicas their places */
    JOB_REVIEW, /* works out an app's status and deletion costs */
    JOB_TARGET, /* looks for the best placement within an app's reach */
    JOB_KINDS,
};

/* No job of the kind is due before this time, which is infinity while there is nothing to do. */
double live_due(const struct live *live, enum job_kind kind);

/* NULL if nothing is due after all, or memory ran out. live_due then lies after `now`. */
struct live_job *live_begin(struct live *live, enum job_kind kind, double now);

/* A plan of the live cluster with the caller's options. It borrows `request`. */
enum live_result live_begin_query(struct live *live, const PbPlanRequest *request,
                                  struct live_job **query, struct live_call *call);

/* Copies a bounded part of the snapshot, and gives whether it is whole. Calls may come between. */
bool live_job_copy(struct live *live, struct live_job *job);

/* The job's plan, which lives until the job ends; of JOB_PLAN only its groups. NULL on failure. */
PbPlan *live_job_run(struct live_job *job, const atomic_bool *cancelled, struct error *err);

/* Takes in the result. The pods of a plan that failed go the ordinary way. */
void live_job_end(struct live *live, struct live_job *job, double now);

void live_job_destroy(struct live_job *job);
