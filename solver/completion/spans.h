/*
 * The longest path through each service: when its replicas end, and how long what waits for them
 * goes on. It is brought up to date only where the caller asks, from what the neighbours hold.
 */
#pragma once

#include "solver/completion/dag.h"
#include "solver/search/layout.h"
#include "solver/search/paths.h"

/* The replicas of a service on one node. */
struct span {
    int node;
    double work;
    double end;
    double rest; /* from their end to the last end that depends on it */
};

struct span_list {
    struct span *items;
    int count;
};

struct spans {
    const struct layout *layout;
    struct dag dag;
    struct paths paths;
    struct span_list *lists, *former; /* by service */
    double end;                       /* these three as of spans_refresh_all */
    double *app_ends;
    double app_sum;
    int64_t work; /* transfers looked at so far */
};

/* Starts up to date. NULL when memory runs out. */
struct spans *spans_create(const struct layout *layout, struct arena *arena);

/* Takes the nodes of some services from the layout, which leaves their times to be refreshed. */
void spans_follow(struct spans *spans, const int *services, int count);

/* Puts back what they held before the last spans_follow. */
void spans_revert(struct spans *spans, const int *services, int count);

/* The services must stand in the order in which they run. */
void spans_refresh(struct spans *spans, const int *services, int count);
void spans_time_ends(struct spans *spans, int service);

/* These make all times exact. */
void spans_refresh_all(struct spans *spans);
void spans_follow_all(struct spans *spans);

double spans_longest(const struct spans *spans, int service);
