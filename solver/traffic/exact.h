/* The best plan of a small problem, as a mixed-integer program. */
#pragma once

#include "solver/objective.h"

/*
 * Refuses problems that are large or have rules. When the work or the time runs out before the
 * proof, it gives the best plan known, with a bound and a remark.
 */
int traffic_exact(const struct search *search, struct plan *plan, struct error *err);
