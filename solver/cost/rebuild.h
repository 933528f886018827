/* `auto` for sized services: ruin and recreate, accepted as in simulated annealing. */
#pragma once

#include "solver/cost/fleet.h"

/* The best fleet found, in sizing.arena. NULL when memory runs out. */
struct fleet *rebuild_search(const struct sizing *sizing);

int rebuild_size(const struct sizing *sizing, struct plan *draft, struct error *err);
