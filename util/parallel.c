#include "util/parallel.h"

#include "util/macros.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum {
    MAX_THREADS = 16,
};

struct tasks {
    void (*task)(void *context, int index);
    void *context;
    int count;
    atomic_int next;
};

static void *work(void *argument)
{
    struct tasks *tasks = argument;
    for (int index; (index = atomic_fetch_add(&tasks->next, 1)) < tasks->count;)
        tasks->task(tasks->context, index);
    return NULL;
}

void parallel_for(int count, int threads, void (*task)(void *context, int index), void *context)
{
    struct tasks tasks = {.task = task, .context = context, .count = count};
    pthread_t helpers[MAX_THREADS];
    int wanted = MIN(MIN(threads, count), MAX_THREADS) - 1;
    int started = 0;
    while (started < wanted && pthread_create(&helpers[started], NULL, work, &tasks) == 0)
        started++;
    work(&tasks);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
}

int parallel_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}
