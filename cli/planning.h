/* The way from manifests to a plan, and its options, which `plan` and `explain` share. */
#pragma once

#include "cli/input.h"
#include "report/report.h"

enum {
    MAX_PLANNING_FLAGS = 16,
    MAX_NAMES = 64,
};

struct planning {
    struct flag flags[MAX_PLANNING_FLAGS];
    const char *objective_names[MAX_NAMES];
    const char *algorithm_names[MAX_NAMES];

    /* What the flags set. */
    struct input input;
    const char *objective;
    const char *algorithm;
    bool as_written;
    bool afresh;
    PbPlanOptions options; /* a command may add to these */

    PbCluster *cluster;   /* set by planning_load */
    struct report report; /* set by planning_run */
};

/* The flags point into `planning`, so it must not move. Finish with input_clear. */
void planning_init(struct planning *planning);

/* Checks the options and reads the input. */
int planning_load(struct planning *planning, struct error *err);

/* Plans the cluster, with progress and warnings on stderr. */
int planning_run(struct planning *planning, struct error *err);
