#include "solver/objective.h"

static const struct algorithm algorithms[] = {{0}};

const struct objective cost_objective = {
    .name = "cost",
    .unit = "per hour",
    .algorithms = algorithms,
};
