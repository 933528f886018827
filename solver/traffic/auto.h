/* The default search for `traffic`. */
#pragma once

#include "solver/objective.h"

int traffic_auto(const struct search *search, struct plan *plan, struct error *err);
