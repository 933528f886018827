/* Runs independent tasks on several threads. */
#pragma once

/*
 * Calls task(context, i) once for each i in [0, count) and returns when all have ended. The caller
 * is one of the `threads`, so the work is done even when no thread can be started.
 */
void parallel_for(int count, int threads, void (*task)(void *context, int index), void *context);

/* The cores that this process may run on. */
int parallel_cores(void);
