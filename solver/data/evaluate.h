/* The definition of `data`: Eq. 15 of the paper that stages.h names, averaged over replicas. */
#pragma once

#include "solver/plan.h"

/* A missing replica adds nothing, and neither does a read of which no copy is anywhere. */
int data_evaluate(const struct problem *problem, struct plan *plan, struct error *err);
