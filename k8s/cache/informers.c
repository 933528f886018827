#include "k8s/cache/informers.h"

#include "k8s/client/protobuf.h"
#include "k8s/client/watch.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/text.h"
#include "util/thread.h"

#include <stdlib.h>

enum {
    COMPLAINT_SECONDS = 30,
    PREPARE_RETRY_SECONDS = 1,
    ABSENT_SECONDS = 30, /* between looks for a custom resource that plans can do without */
};

struct informer {
    struct informers *informers;
    const char *kind;
    char path[128];
    struct watch watch;
    struct thread thread;
    double quiet_until;
};

struct informers {
    struct api *api;
    struct cache *cache;
    struct informers_options options;
    pthread_mutex_t preparing;
    bool prepared;
    int count;
    struct informer items[];
};

static int on_put(void *context, const json_t *object, struct error *err)
{
    const struct informer *informer = context;
    return cache_put(informer->informers->cache, informer->kind, object, err);
}

static void on_remove(void *context, const json_t *object)
{
    const struct informer *informer = context;
    cache_remove(informer->informers->cache, informer->kind, object);
}

static int on_listed(void *context, const json_t *uids, struct error *err)
{
    const struct informer *informer = context;
    const struct informers *informers = informer->informers;
    log_debug("listed %zu of kind %s", json_object_size(uids), informer->kind);
    informers->options.listed(informers->options.context, informer->kind);
    return cache_listed(informers->cache, informer->kind, uids, err);
}

static enum log_level complaint_level(struct informer *informer)
{
    if (clock_now() < informer->quiet_until)
        return LOG_DEBUG;
    informer->quiet_until = clock_now() + COMPLAINT_SECONDS;
    return LOG_WARN;
}

static void on_failed(void *context, const char *why)
{
    struct informer *informer = context;
    const struct informers_options *options = &informer->informers->options;
    log_write(complaint_level(informer), "watch of %s: %s", informer->path, why);
    options->failed(options->context, informer->kind);
}

/* The first thread to come does it, and the others wait. */
static void prepare(struct informer *informer)
{
    struct informers *informers = informer->informers;
    pthread_mutex_lock(&informers->preparing);
    while (!informers->prepared && api_sleep(informers->api, 0)) {
        struct error err;
        informers->prepared = informers->options.prepare(informers->options.context, &err) == 0;
        if (!informers->prepared && api_sleep(informers->api, PREPARE_RETRY_SECONDS))
            log_write(complaint_level(informer), "%s", err.text);
    }
    pthread_mutex_unlock(&informers->preparing);
}

static void *run(void *context)
{
    struct informer *informer = context;
    prepare(informer);
    watch_run(informer->informers->api, &informer->watch);
    return NULL;
}

static void describe(struct informer *informer, struct informers *informers,
                     const struct kind *kind)
{
    informer->informers = informers;
    informer->kind = kind->name;
    snprintf(informer->path, sizeof informer->path, "/%s/%s/%s",
             strchr(kind->api_version, '/') ? "apis" : "api", kind->api_version, kind->resource);
    informer->watch = (struct watch){
        .path = informer->path,
        .protobuf = protobuf_reads_kind(kind->name),
        .optional = kind->optional,
        .put = on_put,
        .remove = on_remove,
        .listed = on_listed,
        .failed = on_failed,
        .context = informer,
    };
    if (!kind->makes_pods && !text_equal(kind->name, "Topology"))
        informer->watch.absent_seconds = ABSENT_SECONDS;
    if (text_equal(kind->name, "Node"))
        informer->watch.label_selector = informers->options.node_selector;
    if (text_equal(kind->name, "Pod"))
        informer->watch.field_selector = "status.phase!=Succeeded,status.phase!=Failed";
}

struct informers *informers_start(struct api *api, struct cache *cache,
                                  const struct informers_options *options, struct error *err)
{
    int count = 0;
    while (kinds[count].name)
        count++;
    struct informers *informers = calloc(1, sizeof *informers + count * sizeof(struct informer));
    if (!informers) {
        error_no_memory(err);
        return NULL;
    }
    *informers =
        (struct informers){.api = api, .cache = cache, .options = *options, .count = count};
    pthread_mutex_init(&informers->preparing, NULL);
    for (int i = 0; i < count; i++) {
        describe(&informers->items[i], informers, &kinds[i]);
        if (thread_start(&informers->items[i].thread, run, &informers->items[i], err) < 0) {
            informers_stop(informers);
            return NULL;
        }
    }
    return informers;
}

void informers_stop(struct informers *informers)
{
    if (!informers)
        return;
    api_cancel(informers->api);
    for (int i = 0; i < informers->count; i++)
        thread_join(&informers->items[i].thread);
    pthread_mutex_destroy(&informers->preparing);
    free(informers);
}
