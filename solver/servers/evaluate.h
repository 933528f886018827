/* The value of a `servers` plan, from its definition. */
#pragma once

#include "solver/plan.h"
#include "util/error.h"

int servers_evaluate(const struct problem *problem, struct plan *plan, struct error *err);
