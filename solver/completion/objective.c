#include "solver/objective.h"

static const struct algorithm algorithms[] = {{0}};

const struct objective completion_objective = {
    .name = "completion",
    .unit = "seconds",
    .algorithms = algorithms,
};
