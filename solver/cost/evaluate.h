/* The value of a `cost` plan, from its definition. */
#pragma once

#include "solver/plan.h"
#include "util/error.h"

int cost_evaluate(const struct problem *problem, struct plan *plan, struct error *err);
