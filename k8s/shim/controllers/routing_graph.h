/* Who calls the Services whose routing is `auto`, and from which ready pods. For one thread. */
#pragma once

#include "k8s/shim/shim.h"
#include "solver/routing.h"

/* Pairs of texts, to be found from either side. */
struct relation {
    json_t *by_left, *by_right; /* each text -> an object whose keys are its partners */
};

/* Start it zeroed. A Service is named "NAMESPACE/Service/NAME". */
struct routing_graph {
    struct subscription subscription;
    bool in_use;             /* the relations stay empty until some workload's routing is `auto` */
    struct relation behind;  /* a workload's id, and a Service that gets its mode */
    struct relation calls;   /* the ids of a caller and of a callee whose routing is `auto` */
    struct relation part_of; /* a workload's id, and its vertex of the app's graph */
    json_t *places;          /* the nodes that were looked at -> their zone and site */
};

/* Follows the cache, and adds to the keys of `affected` the Services whose calls have changed. */
int routing_graph_update(struct routing_graph *graph, struct shim *shim, json_t *affected,
                         struct error *err);
void routing_graph_clear(struct routing_graph *graph);

/* The calls to one Service. */
struct service_calls {
    bool automatic; /* its routing is `auto`; if not, the rest is zero */
    bool rolling;   /* its pods, or a caller's, are being replaced */
    double max_load;
    int ready;                  /* the pods that take the calls */
    int surged;                 /* those among them that a rollout runs beyond the replicas */
    struct routing_node *nodes; /* merged */
    int count;
};

/* -1 when memory runs out. */
int routing_graph_calls(struct routing_graph *graph, struct shim *shim, const char *service,
                        struct service_calls *calls, struct arena *arena);
