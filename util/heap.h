/* Keeps a daemon's memory near what it uses. Call it before any thread starts. */
#pragma once

#include <malloc.h>

static inline void heap_keep_small(int heaps)
{
#ifdef __GLIBC__
    /* With a heap for each thread, each would keep its own peak. */
    mallopt(M_ARENA_MAX, heaps);
    /* An arena's largest blocks then go back to the system with it, and leave no holes. */
    mallopt(M_MMAP_THRESHOLD, 200 << 10);
    /* Setting that stops glibc from adapting this, and its default would trim after every call. */
    mallopt(M_TRIM_THRESHOLD, 1 << 20);
#else
    (void)heaps;
#endif
}
