#include "solver/objective.h"

static const struct algorithm algorithms[] = {{0}};

const struct objective follow_objective = {
    .name = "follow",
    .unit = "negative utility",
    .algorithms = algorithms,
};
