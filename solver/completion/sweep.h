/*
 * The search of `auto`. Timing a whole graph for each move is slow, and tells nothing about moves
 * off the critical path. So each service knows the longest path through it, a move is judged by
 * what it does to the paths of the moved, and the nearer a path is to the longest the more it
 * weighs. Sweeps go through the services in order, which keeps those lengths close to the truth.
 */
#pragma once

#include "solver/search/edit.h"

/* An anneal_options' explore. */
int sweep_explore(struct edit *edit, const struct search *search);
