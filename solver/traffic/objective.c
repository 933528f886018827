#include "solver/objective.h"

static const struct algorithm algorithms[] = {{0}};

const struct objective traffic_objective = {
    .name = "traffic",
    .unit = "bytes",
    .algorithms = algorithms,
};
