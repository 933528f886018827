/*
 * Some nodes and the replicas on them, copied from a layout into small dense tables. The bytes that
 * stay on a node depend on that node alone, so a region can be searched apart from the others.
 * All indices here are the region's own, but for those named `id`.
 */
#pragma once

#include "solver/traffic/ground.h"

/* An arc, per replica. Counts x and y on a node keep spread * x * y + min(own * x, other * y). */
struct bond {
    int to;
    float spread, own, other;
};

/* A vertex of the graph. */
struct party {
    struct bond *bonds;
    int bond_count;
    int mover;  /* one of its movers, or -1 */
    int *nodes; /* where it has replicas, in any order */
    int node_count;
};

/* A service that has replicas to move here. */
struct mover {
    int id;
    int party;
    int replicas;
    bool ruled;
    int64_t *requests; /* of the region's resources */
};

struct host {
    int id;
    int site;
    int64_t *room;
    float *present;      /* by party: all its replicas here */
    float *site_present; /* the same for the site; NULL when sites do not count */
    struct seat *seats;  /* by mover */
    int *party_at;       /* by party: this node's place in party.nodes */
    int *movers;         /* those with replicas here, in any order */
    int mover_count;
};

/* One mover on one host. */
struct seat {
    int count;
    int limit; /* by eligibility and the per-node limit */
    int at;    /* its place in host.movers */
};

struct region {
    const struct ground *ground;
    struct arena *arena;
    struct host *hosts;
    int host_count;
    struct mover *movers;
    int mover_count;
    struct party *parties;
    int party_count;
    int resource_count; /* only those that can run out first */
};

/* Only reads the layout. NULL when memory runs out. */
struct region *region_create(const struct ground *ground, const int *nodes, int node_count,
                             struct arena *arena);

static inline float bond_kept(const struct bond *bond, float count, float other_count)
{
    float own = bond->own * count;
    float other = bond->other * other_count;
    return bond->spread * count * other_count + (own < other ? own : other);
}

/* Moves replicas between two hosts. It checks nothing, so a host can be overfull for a while. */
void region_shift(struct region *region, int mover, int from, int to, int count);
