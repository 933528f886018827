/*
 * Deployments, their controller and kube-scheduler's queue, simulated around a live state. It runs
 * in a second what takes a control plane minutes, so rollout policy can be tried on many seeds.
 */
#pragma once

#include "tests/unit/support/rig.h"
#include "util/rng.h"

enum {
    LIFECYCLE_SERVICES = 10 /* in an app */
};

struct lifecycle_options {
    int nodes; /* of 8 cores, in three zones */
    int apps;
    uint64_t seed;
    bool production;    /* with routing auto */
    bool gated;         /* pods are made with our scheduling gate */
    double start, stop; /* the seconds that a pod takes */
    double effort;
};

struct lifecycle_pod;

/* What happened since the counts were last zeroed. */
struct lifecycle_counts {
    int created;
    int warned;  /* the pods that drew a FailedScheduling Event */
    int exposed; /* the rollouts that at some step had all of several ready pods on one node */
};

struct lifecycle {
    struct rig *rig;
    struct lifecycle_options options;
    struct rng rng;
    bool stock; /* pods go to the emptiest node, as the default scheduler tends to send them */
    struct lifecycle_counts counts;

    struct lifecycle_pod *pods;
    int pod_count;
    int arrived; /* the workloads that the server has */
    bool *exposed;
    PbPool *pool;
    uint64_t status_version;
    int serial;
};

/* The cluster has its nodes, and no app yet. */
struct lifecycle *lifecycle_create(struct lifecycle_options options);
void lifecycle_destroy(struct lifecycle *lifecycle);

/* Each only begins a change. Workloads are numbered app by app. */
void lifecycle_add_app(struct lifecycle *lifecycle);
void lifecycle_scale(struct lifecycle *lifecycle, int workload, int by);
void lifecycle_restart(struct lifecycle *lifecycle, int first_workload, int count);
void lifecycle_cordon(struct lifecycle *lifecycle, int node, bool cordoned);
void lifecycle_evict(struct lifecycle *lifecycle, int node);

/* Runs for at least that long, and gives the seconds that it took. */
double lifecycle_pass(struct lifecycle *lifecycle, double seconds);

/* Runs until every Deployment has its replicas ready, and gives the seconds that it took. */
double lifecycle_run(struct lifecycle *lifecycle);

/* As that, and then lets a few seconds pass. */
double lifecycle_settle(struct lifecycle *lifecycle);

/* The bytes between nodes now, and those of a plan from nothing. */
double lifecycle_value(const struct lifecycle *lifecycle);
double lifecycle_fresh_value(const struct lifecycle *lifecycle);
