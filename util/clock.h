/* Monotonic time, in seconds. */
#pragma once

#include <pthread.h>

double clock_now(void);

/* Waits on `condition` until it is signalled or clock_now() reaches `deadline`. */
void clock_wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, double deadline);
