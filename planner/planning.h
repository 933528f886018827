/* One run of the planner: the model, and each group with its plan. */
#pragma once

#include "planner/scope.h"

#include <stdatomic.h>

struct planning;
struct group;

/* What a live cluster adds to a request. With it, one app's fault fails no other app. */
struct live_hooks {
    /* May be NULL. Stands for solve() in each group that has no sized service, and may ease the
     * scope's soft settings. */
    struct plan *(*solve)(void *context, struct planning *planning, const struct group *group,
                          struct scope *scope, struct error *err);
    void *context;
};

/* The planning borrows the cluster and the options. */
struct planning_request {
    const PbCluster *cluster;
    const PbPlanOptions *options;
    const struct live_hooks *live; /* NULL offline */
    const atomic_bool *cancelled;  /* may be NULL */
};

struct group {
    const struct objective *objective;
    const struct profile *profile;
    const struct algorithm *algorithm;
    struct scope *scope;
    struct plan *plan;
    struct layout *view; /* see view.h; made on first use */
    bool compared;
    double spread_value;
    bool weighs_sites;
    double cross_site_bytes, spread_cross_site_bytes;
    double realistic_value; /* as Group.realistic_value */
    double seconds;
    bool cut_short;
};

struct planning {
    struct model model;
    const PbPlanOptions *options;
    struct group *groups;
    int group_count;

    /* By workload. */
    int *group_of;         /* -1 for one that is not planned */
    struct spots *spots;   /* where its replicas are: bound, and once its group has run, planned */
    const char **unserved; /* why its demand cannot be served, or NULL */
    enum routing *routing; /* what its group's plan took AUTO to be; until then, spread */

    int64_t *room; /* as model.room, with the plans so far charged */

    double deadline;
    struct planning_request request;
    atomic_bool expired;
};

/* Everything but the groups' plans is in `arena`, which must outlive it. NULL on failure. */
struct planning *planning_run(const struct planning_request *request, struct arena *arena,
                              struct error *err);

/* The same without any search: it has no groups, and all replicas are where they are bound. */
struct planning *planning_open(const struct planning_request *request, struct arena *arena,
                               struct error *err);

void planning_destroy(struct planning *planning);

/* Whether its group's plan chose the instances of a workload and their size. */
bool planning_sizes(const struct planning *planning, int workload);

/* A search of the problem with the run's seed, effort and time limit. */
struct search planning_search(struct planning *planning, const struct problem *problem);
