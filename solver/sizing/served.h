/* The rule that both checkers share. Like them, it uses no code of any search. */
#pragma once

#include "solver/plan.h"
#include "util/error.h"

/* How far a size may fall below its exact need, in millicores: the last digits of a double. */
#define SERVED_CPU_SLACK 1e-4

/*
 * Fails unless every stream is served in full, but for services that are unserved or, when not
 * sized, have no replica. With `whole`, each must also go to one instance.
 */
int served_check(const struct problem *problem, const struct plan *plan, bool whole,
                 struct error *err);
