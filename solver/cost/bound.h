/* A value that no `cost` plan is below. */
#pragma once

#include "solver/sizing/sizing.h"

int cost_bound(const struct sizing *sizing, double *bound, struct error *err);

/* The part of it that no choice of instances changes: fixed ones, and services as written. */
double cost_bound_of_others(const struct sizing *sizing);
