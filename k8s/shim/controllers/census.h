/* The workloads that state demand, with their pods and their part of a plan. */
#pragma once

#include "k8s/shim/shim.h"
#include "k8s/translate/resize.h"

struct demander {
    const PbWorkload *workload;
    const PbPod **pods; /* bound and staying; by node, then uid */
    int pod_count;
    bool rolling; /* old pods are being replaced */

    /* Set by census_plan. */
    const PbPlacement **placements;
    int placement_count;
    const char *unserved; /* why, or NULL */
};

/* Start it zeroed. */
struct census {
    struct arena *arena;
    const PbCluster *cluster; /* NULL while nothing states demand */
    struct demander *demanders;
    int count;

    uint64_t definitions; /* the feed's count when `wanted` was found */
    bool wanted;
};

/* Looks at the mirror again. While nothing states demand, that costs a comparison. */
int census_take(struct census *census, struct shim *shim, struct error *err);
void census_clear(struct census *census);

/* Finds the demanders of a cluster that is in census.arena. -1 when memory runs out. */
int census_index(struct census *census, const PbCluster *cluster);

/* Gives each demander its part of a plan, in place of any earlier one. -1 likewise. */
int census_adopt(struct census *census, const PbPlan *plan);

enum census_question {
    CENSUS_IN_PLACE, /* sizes the chosen workloads around their pods; the others stay as written */
    CENSUS_AFRESH,   /* sizes them as though none of their pods were bound */
};

/* Asks the server, and adopts its answer. `chosen` is by demander. */
int census_plan(struct census *census, struct shim *shim, enum census_question question,
                const bool *chosen, struct error *err);

/* The first of a demander's pods on a node, which is the instance that a plan sizes; or -1. */
int demander_pod_on(const struct demander *demander, const char *node);

void demander_event(struct shim *shim, const struct demander *demander, const char *reason,
                    bool warning, const char *format, ...) PRINTF_LIKE(5, 6);
