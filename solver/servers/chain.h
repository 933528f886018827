/* One of the independent searches of `auto`, and the steps that its two stages share. */
#pragma once

#include "solver/servers/cover.h"
#include "solver/servers/shuffle.h"

struct chain {
    struct arena *arena;
    struct packing *packing;
    struct shuffle *shuffle;
    struct cover cover;
    int *saved, *scratch; /* by client */
    int *order;           /* by node */
    double *keys;         /* by node */
    int least;            /* nodes, by volume */
    double steps;         /* the unit of all budgets */
};

/* Puts the packing aside, and brings it back. */
void chain_save(struct chain *chain);
void chain_restore(struct chain *chain);

bool chain_expired(const struct chain *chain);

/* Puts each homeless client where it overfills an open node least. False if one can go nowhere. */
bool chain_force_in(struct chain *chain);

/* The rate that a node could serve locally if it joined the others in use at its site. */
double chain_local_worth(const struct chain *chain, int node);

/* One node in use for one that is not. */
struct trial {
    int out, in;
    double gain; /* in worth, as a share of the larger */
};

/*
 * The trial that gains most by the worth of each node, and is none of `tried`. A smaller node
 * counts as worth less. Its `out` is -1 if none gains more than `least`.
 */
struct trial chain_best_trial(const struct chain *chain, const double *worth, double least,
                              const struct trial *tried, int count);

/* Moves the clients. False as chain_force_in. */
bool chain_relocate(struct chain *chain, struct trial trial);
