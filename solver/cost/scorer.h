/* The money that replicas cost as written, and a far larger penalty for missed deadlines. */
#pragma once

#include "solver/objective.h"

extern const struct scorer_ops cost_scorer;
