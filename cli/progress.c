#include "cli/progress.h"

#include "util/clock.h"
#include "util/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define ERASE_LINE "\r\033[K"

struct progress {
    const char *job;
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t stopping;
    bool stopped;
};

static void *count_seconds(void *context)
{
    struct progress *progress = context;
    double start = clock_now();
    int seconds = 0;
    pthread_mutex_lock(&progress->mutex);
    while (!progress->stopped) {
        if (clock_now() >= start + seconds + 1)
            fprintf(stderr, ERASE_LINE "%s: %d s", progress->job, ++seconds);
        clock_wait_until(&progress->stopping, &progress->mutex, start + seconds + 1);
    }
    pthread_mutex_unlock(&progress->mutex);
    if (seconds)
        fputs(ERASE_LINE, stderr);
    return NULL;
}

struct progress *progress_start(const char *job)
{
    const char *terminal = getenv("TERM");
    if (!isatty(STDERR_FILENO) || (terminal && text_equal(terminal, "dumb")))
        return NULL;
    struct progress *progress = malloc(sizeof *progress);
    if (!progress)
        return NULL;
    *progress = (struct progress){
        .job = job, .mutex = PTHREAD_MUTEX_INITIALIZER, .stopping = PTHREAD_COND_INITIALIZER};
    if (pthread_create(&progress->thread, NULL, count_seconds, progress) != 0) {
        free(progress);
        return NULL;
    }
    return progress;
}

void progress_stop(struct progress *progress)
{
    if (!progress)
        return;
    pthread_mutex_lock(&progress->mutex);
    progress->stopped = true;
    pthread_cond_signal(&progress->stopping);
    pthread_mutex_unlock(&progress->mutex);
    pthread_join(progress->thread, NULL);
    free(progress);
}
