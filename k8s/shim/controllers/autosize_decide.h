/*
 * What autosize does next to one workload. Growth comes at once, since a deadline depends on it.
 * Shrinking waits until it has been called for without a break, so a dip in demand changes nothing.
 */
#pragma once

#include "k8s/shim/controllers/census.h"

struct damping {
    double tolerance; /* a pod may be too large by this share */
    double delay;     /* seconds before anything shrinks */
};

/* What is kept of a workload between rounds. Start it zeroed. */
struct recollection {
    bool oversized;
    double oversized_since;
    char awaited[256]; /* the node of the last scale-up, until a pod is there */
};

/* One for each of demander.pods. */
struct pod_change {
    struct pod_size now; /* the caller sets these two */
    bool pressed;        /* its node lacks room for the growth that is planned there */

    struct pod_size next;
    bool leaving; /* the scale-down should take it */
};

struct change {
    struct pod_change *pods;
    int replicas;
    const char *new_node; /* for a scale-up */
    bool waiting;         /* time alone will change the decision */
};

/* Whether the plan sizes the demander, and was made with its pods where they are now. */
bool decide_is_possible(const struct demander *demander);

void decide(const struct demander *demander, struct damping damping, double now,
            struct recollection *past, struct change *change);
