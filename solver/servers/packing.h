/* Clients on nodes, under construction. A node may be overfull in CPU or memory, but in no other.
 */
#pragma once

#include "solver/servers/roster.h"

/* A circular list of clients. */
struct ring {
    int head; /* meaningless while it is empty */
    int count;
};

struct ring_links {
    int next, previous;
};

struct bin {
    double excess[AXES]; /* what it holds less its room */
    struct ring clients;
};

/* Read the fields freely; change them only through the functions. */
struct packing {
    const struct roster *roster;
    int *nodes;                              /* by client; -1 for none */
    struct bin *bins;                        /* by node */
    struct ring *instances;                  /* by load, then node */
    struct ring_links *in_bin, *in_instance; /* by client */
    int64_t *room;                           /* by node, then resource; kept only beyond the axes */
    int used;                                /* nodes, the pinned ones included */
    int overfull;                            /* nodes */
    int homeless;                            /* clients */
    double away;                             /* the rate that is served outside its site */
};

/* Empty. It lives as long as the arena. NULL when memory runs out. */
struct packing *packing_create(const struct roster *roster, struct arena *arena);

static inline struct ring *packing_instance(const struct packing *packing, int load, int node)
{
    return &packing->instances[(size_t)load * packing->roster->node_count + node];
}

static inline bool packing_uses(const struct packing *packing, int node)
{
    return packing->bins[node].clients.count || packing->roster->pinned[node];
}

/*
 * What a client would add to a node, with a base if it is the first of its service there. False if
 * it cannot go there however empty the node is on the axes.
 */
bool packing_need(const struct packing *packing, int client, int node, double need[AXES]);
bool packing_fits(const struct packing *packing, int client, int node);

/* To a node, or with -1 to none. It checks nothing. */
void packing_move(struct packing *packing, int client, int node);

/* Gives every client the node that `nodes` has for it. */
void packing_load(struct packing *packing, const int *nodes);

/* Makes the clients of a node homeless. */
void packing_vacate(struct packing *packing, int node);

/* A client of a node that has some: each in turn, which stands in for a random choice. */
int packing_next_client(struct packing *packing, int node);

/* Clients of one instance that move together. */
struct parcel {
    int count;
    int clients[128];
};

enum parcel_kind {
    PARCEL_CLIENT,
    PARCEL_SITE,     /* those of its instance from the same site */
    PARCEL_INSTANCE, /* all of its instance, as far as a parcel holds them */
};

void packing_parcel(const struct packing *packing, int client, enum parcel_kind kind,
                    struct parcel *parcel);

/* Two nodes exchange parcels. The second may be empty. */
struct exchange {
    int nodes[2];
    struct parcel parcels[2]; /* what leaves each */

    /* What packing_weigh finds. */
    double excess[2][AXES]; /* of each node afterwards */
    double away;            /* the rise */
};

/* False if the exchange is impossible for more than room on the axes. */
bool packing_weigh(const struct packing *packing, struct exchange *exchange);
void packing_exchange(struct packing *packing, const struct exchange *exchange);
