/* The fewest nodes by volume. */
#pragma once

#include "solver/sizing/sizing.h"

int servers_bound(const struct sizing *sizing, double *bound, struct error *err);

/* By node: whether something that cannot leave has it in use. NULL when memory runs out. */
bool *servers_pinned(const struct problem *problem, struct arena *arena);
