/* The algorithms that choose servers. Private to the engine. */
#pragma once

#include "solver/follow/state.h"

/* Fills engine.chain with a player for each open request, seated where it is to be. */
void follow_decide(struct follow_engine *engine);
