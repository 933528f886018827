/* A finished plan as a scored layout in which bound replicas move too, for asking "what if". */
#pragma once

#include "planner/planning.h"
#include "solver/search/layout.h"

/* A copy in which sized services are fixed as planned, and no other replica inside is fixed. */
struct problem *view_problem(const struct problem *problem, const struct plan *plan,
                             struct arena *arena);

/* The view of any plan of a problem. It lives as long as the arena. NULL without memory. */
struct layout *view_create(const struct problem *planned, const struct plan *plan,
                           const struct objective *objective, struct arena *arena);

/* The group's view, made on first use. Sized services are fixed in it. NULL without memory. */
struct layout *view_of(struct planning *planning, struct group *group);

/* What one more replica on a node would mean. */
struct prospect {
    struct obstacle obstacle;
    int64_t violations;
    double value;
};

/* The service must have a replica missing. The view is left as it was. */
struct prospect view_try(struct layout *view, int service, int node);

/* Negative when `a` is better: first a node without an obstacle, then by violations, then by value.
 */
int prospect_compare(const struct prospect *a, const struct prospect *b);

/* Names obstacles for one workload, such as "too little cpu". */
struct namer {
    const struct model *model;
    const struct workload *workload;
    const struct problem *problem;
    const char **exclusions; /* by node */
    struct arena *arena;
};

/* -1 when memory runs out. */
int namer_init(struct namer *namer, const struct planning *planning, int workload,
               struct arena *arena);

/* "" for no obstacle, or when memory runs out. */
const char *namer_name(const struct namer *namer, struct obstacle obstacle, int node);
