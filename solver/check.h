/* The judge of every plan. It shares no code with any search. */
#pragma once

#include "solver/plan.h"
#include "util/error.h"

/*
 * Checks a sorted plan against what holds for all objectives: fixed replicas, replica counts,
 * eligibility, per-node limits, resources and hard rules. Missing replicas are no fault.
 */
int check_plan(const struct problem *problem, const struct plan *plan, struct error *err);
