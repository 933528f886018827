#include "solver/objective.h"

static const struct algorithm algorithms[] = {{0}};

const struct objective data_objective = {
    .name = "data",
    .unit = "seconds",
    .algorithms = algorithms,
};
