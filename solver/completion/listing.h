/* List scheduling: service after service goes to the nodes where it would end first. */
#pragma once

#include "solver/completion/timeline.h"

enum listing_order {
    LISTING_BY_NUMBER,   /* the paper's No-Greedy, and the start of HMD */
    LISTING_BY_PRIORITY, /* its P&P: shallow services first, then those with most ahead of them */
};

/* Fills the timeline's layout, rules aside. -1 when memory runs out. */
int listing_fill(struct layout *layout, struct timeline *timeline, enum listing_order order);
