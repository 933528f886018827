#include "solver/objective.h"

static const struct algorithm algorithms[] = {{0}};

const struct objective servers_objective = {
    .name = "servers",
    .unit = "nodes",
    .algorithms = algorithms,
};
