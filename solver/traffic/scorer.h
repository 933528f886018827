/* Bytes between nodes, plus cross_site_weight times the bytes between sites, change by change. */
#pragma once

#include "solver/objective.h"

extern const struct scorer_ops traffic_scorer;
