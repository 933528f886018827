/* Why a sized service cannot be served: the site, and the nearest miss. */
#pragma once

#include "solver/sizing/sizing.h"

/* An origin that no node could serve even with all of sizing.room to itself, or -1. */
int shortfall_hopeless_origin(const struct sizing *sizing, const struct load *load);

/*
 * Remarks that the service is unserved, since `rate` of an origin found no place in `room` (by
 * node, then resource). -1 when memory runs out.
 */
int shortfall_remark(const struct sizing *sizing, const struct load *load, int origin, double rate,
                     const int64_t *room, struct plan *plan);
