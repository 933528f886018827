/* The solver's front door. */
#pragma once

#include "solver/objective.h"

/* Runs an algorithm on a valid problem. The plan is sorted, checked and valued; NULL on failure. */
struct plan *solve(const struct objective *objective, const struct algorithm *algorithm,
                   const struct search *search, struct error *err);

/* Sorts, routes, checks and values a plan that was made some other way. */
int solve_finish(const struct objective *objective, const struct problem *problem,
                 struct plan *plan, struct error *err);
