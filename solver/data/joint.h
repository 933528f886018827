/* `auto`: blocks and services are annealed together, in short moves over the network. */
#pragma once

#include "solver/objective.h"

/* The result is no worse than the rival's, unless it is a repair of search->start. */
int joint_search(const struct search *search, const struct plan *rival, struct plan *plan,
                 struct error *err);
