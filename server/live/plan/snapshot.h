/*
 * The part of a live cluster that a few apps need, and the plans that can be made of it. Nothing
 * in this folder touches the live state.
 */
#pragma once

#include "planner/view.h"

#include <math.h>

/* The replicas of a workload on a node, bound ones included. */
struct arranged_count {
    const char *workload;
    const char *node;
    int replicas;
};

struct arrangement {
    struct arranged_count *items;
    int count;
};

/* Whether its rollout may stop no pod before a new one is ready. */
static inline bool workload_must_surge(const PbWorkload *spec)
{
    return spec->max_surge > 0 && spec->max_unavailable == 0;
}

/* The pods that one step of its rollout replaces. */
static inline double workload_step_size(const PbWorkload *spec)
{
    return (double)spec->max_surge + spec->max_unavailable;
}

/* A replica of another app that must surge, and its traffic within its node. */
struct tied_replica {
    const char *node;
    const PbWorkload *spec;
    double bytes;
};

struct live_snapshot {
    struct arena *arena;
    PbPlanOptions options;
    const atomic_bool *cancelled;

    /* The apps' workloads, those that they have ties with as foreign ones, and some nodes. */
    PbCluster cluster;
    PbPod **leaving; /* old pods of rollouts, which are not in `cluster`; they only take room */
    size_t n_leaving;
    size_t own_leaving; /* the first of them, which are the apps' own */

    struct arrangement planned; /* by the latest plan */
    struct arrangement before;  /* with new pods in the places of the old ones */
    struct arrangement old;     /* the apps' own among `leaving` that wait for a new pod */
    struct arrangement target;  /* empty if there is none */
    double target_value;
    double value_floor; /* as drafts_value_floor; set by snapshot_target */

    struct tied_replica *tied;
    int tied_count;

    /* For a gated rollout, over the cluster's apps of the same objective: the values of the other
     * apps, and the targets of all. */
    double others_value, targets_value;

    bool afresh;        /* `planned` is not worth keeping */
    bool disturbed;     /* it is worth a repair even where it still fits */
    bool as_offline;    /* its plan leaves no room for surge pods, as `stowage plan` leaves none */
    bool gated;         /* its pods wait behind the gate, which draws no Event */
    bool well_placed;   /* it is near its target, so its best plan is in its own room */
    bool needs_vacancy; /* it counts on the room of `leaving`; set by snapshot_place */
};

/* A placement that is further away must be better by this margin, or searches would chase luck. */
#define LEAST_GAIN 0.02

/* A share of a value, for asking whether another differs enough to matter. */
static inline double value_margin(double share, double value, double value_floor)
{
    return share * (fabs(value) + value_floor);
}

/* Each plans in the snapshot's arena. NULL on failure. */

/* Finds places for the missing replicas. */
struct planning *snapshot_place(struct live_snapshot *snapshot, struct error *err);

/* Keeps `planned`, and searches only for what that lacks. Old pods count as gone. */
struct planning *snapshot_as_planned(const struct live_snapshot *snapshot, struct error *err);

/* Where all replicas should be. That is `planned` unless another placement is clearly better. */
struct planning *snapshot_target(struct live_snapshot *snapshot, struct error *err);

struct prospects {
    struct prospect *by_position; /* INT64_MAX violations for a node that is not in the snapshot */
    struct prospect as_planned;   /* likewise if the plan has no free place for it */
    const char *place;            /* the node of that place, which the others stand in for */
    double value_floor;           /* as drafts_value_floor */
};

/* What one more pod of a workload would mean on each node. -1 if the workload is not planned. */
int snapshot_prospects(const struct live_snapshot *snapshot, const char *workload,
                       char *const *nodes, size_t count, struct prospects *prospects);
