#include "k8s/client/watch.h"

#include "k8s/client/frames.h"
#include "util/clock.h"
#include "util/map.h"
#include "util/rng.h"
#include "util/text.h"

#include <math.h>

/* Small pages, since a page takes ten times its size while it is parsed. */
#define PAGE_SIZE "100"

enum {
    PAGE_SECONDS = 60,
    LEAST_WATCH_SECONDS = 300,
    WATCH_GRACE_SECONDS = 30,
    ABSENT_SECONDS = 5,
};

static const double least_pause = 0.05;
static const double longest_pause = 4;

struct reflector {
    struct api *api;
    const struct watch *watch;
    struct rng rng;
    char version[256]; /* where to watch from; empty when a list is needed */
    bool absent;       /* the optional kind is not installed, or is forbidden */
};

static const char *address(const struct watch *watch, struct arena *arena, const char *query)
{
    const char *labels = watch->label_selector ? watch->label_selector : "";
    const char *fields = watch->field_selector ? watch->field_selector : "";
    const char *selectors = api_path(arena, "labelSelector=%s&fieldSelector=%s", labels, fields);
    return query && selectors ? arena_printf(arena, "%s?%s&%s", watch->path, query, selectors)
                              : NULL;
}

static void note_version(struct reflector *reflector, const json_t *object)
{
    snprintf(reflector->version, sizeof reflector->version, "%s",
             FIELD_TEXT(object, "metadata", "resourceVersion"));
}

static int take_page(const struct watch *watch, const json_t *page, json_t *uids, struct error *err)
{
    size_t i;
    json_t *item;
    json_array_foreach (json_object_get(page, "items"), i, item) {
        if (json_object_set(uids, FIELD_TEXT(item, "metadata", "uid"), json_true()) < 0)
            return error_no_memory(err);
        if (watch->put(watch->context, item, err) < 0)
            return -1;
    }
    return 0;
}

static int list_pages(struct reflector *reflector, json_t *uids, struct arena *arena,
                      struct error *err)
{
    const struct watch *watch = reflector->watch;
    for (const char *next = ""; next;) {
        const char *query = api_path(arena, "limit=" PAGE_SIZE "&continue=%s", next);
        struct api_request request = {
            .path = address(watch, arena, query), .timeout = PAGE_SECONDS, .want_reply = true};
        int result = api_send(reflector->api, &request, err);
        if (result == 0)
            result = take_page(watch, request.reply, uids, err);
        next = arena_strdup(arena, FIELD_TEXT(request.reply, "metadata", "continue"));
        bool last = result == 0 && next && !*next;
        if (last)
            note_version(reflector, request.reply);
        json_decref(request.reply);
        reflector->absent = watch->optional && (request.status == 404 || request.status == 403);
        if (reflector->absent && request.status == 403)
            watch->failed(watch->context, err->text);
        if (last || reflector->absent)
            return 0;
        if (result < 0)
            return -1;
    }
    return error_no_memory(err);
}

static int list(struct reflector *reflector, struct arena *arena, struct error *err)
{
    json_t *uids = json_object();
    int result = uids ? list_pages(reflector, uids, arena, err) : error_no_memory(err);
    if (result == 0)
        result = reflector->watch->listed(reflector->watch->context, uids, err);
    json_decref(uids);
    if (result < 0)
        reflector->version[0] = '\0';
    return result;
}

static int on_event(void *context, const char *type, const json_t *object, struct error *err)
{
    struct reflector *reflector = context;
    const struct watch *watch = reflector->watch;
    if (text_equal(type, "ERROR")) {
        int code = (int)json_integer_value(json_object_get(object, "code"));
        return error_set(err, "the watch ended with %d: %s", code, FIELD_TEXT(object, "message"));
    }
    if (text_equal(type, "DELETED"))
        watch->remove(watch->context, object);
    else if (!text_equal(type, "BOOKMARK") && watch->put(watch->context, object, err) < 0)
        return -1;
    note_version(reflector, object);
    return 0;
}

/* A stream that went wrong in its content, as with 410, cannot be resumed. */
static int on_bytes(void *context, const char *bytes, size_t size, struct error *err)
{
    struct frames *frames = context;
    struct reflector *reflector = frames->context;
    if (frames_feed(frames, bytes, size, err) == 0)
        return 0;
    reflector->version[0] = '\0';
    return -1;
}

static int watch_changes(struct reflector *reflector, struct arena *arena, struct error *err)
{
    int seconds = LEAST_WATCH_SECONDS + rng_below(&reflector->rng, LEAST_WATCH_SECONDS);
    char timeout[16];
    snprintf(timeout, sizeof timeout, "%d", seconds);
    const char *query =
        api_path(arena, "watch=true&allowWatchBookmarks=true&timeoutSeconds=%s&resourceVersion=%s",
                 timeout, reflector->version);
    struct frames frames = {.event = on_event, .context = reflector};
    struct api_request request = {
        .path = address(reflector->watch, arena, query),
        .timeout = seconds + WATCH_GRACE_SECONDS,
        .receive = on_bytes,
        .context = &frames,
        .receives_protobuf = reflector->watch->protobuf,
    };
    int result = api_send(reflector->api, &request, err);
    buffer_clear(&frames.partial);
    /* The kind is gone, or the version is too old, or too new for a restored server. */
    if (request.status == 404 || request.status == 410 || request.status == 504)
        reflector->version[0] = '\0';
    return result;
}

static int attempt(struct reflector *reflector, struct error *err)
{
    struct arena *arena = arena_create();
    int result = *reflector->version ? 0 : list(reflector, arena, err);
    if (result == 0 && !reflector->absent)
        result = watch_changes(reflector, arena, err);
    arena_destroy(arena);
    return result;
}

void watch_run(struct api *api, const struct watch *watch)
{
    struct reflector reflector = {.api = api, .watch = watch};
    reflector.rng = rng_stream((uint64_t)(clock_now() * 1e9),
                               hash_bytes(HASH_START, watch->path, strlen(watch->path)));
    double pause = least_pause;
    double absence = watch->absent_seconds > 0 ? watch->absent_seconds : ABSENT_SECONDS;
    for (;;) {
        struct error err;
        double began = clock_now();
        int result = attempt(&reflector, &err);
        if (!api_sleep(api, 0))
            return;
        if (result < 0)
            watch->failed(watch->context, err.text);
        bool lasted = clock_now() - began > longest_pause;
        pause = lasted ? least_pause : fmin(pause * 2, longest_pause);
        double jitter = 0.5 + rng_unit(&reflector.rng) / 2;
        if (!api_sleep(api, reflector.absent ? absence : pause * jitter))
            return;
    }
}
