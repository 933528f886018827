/* The cheapest plan for a few sized services, as a mixed-integer program. */
#pragma once

#include "solver/sizing/sizing.h"

/*
 * Optimal but for the rounding of sizes to millicores. If its work runs out first it gives the best
 * so far, and the plan's bound shows the gap. It refuses a problem that is too large.
 */
sizing_algorithm exact_size;

/* Whether the problem is so small that the program adds only milliseconds to the search. */
bool exact_is_quick(const struct sizing *sizing);
