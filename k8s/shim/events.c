#include "k8s/shim/events.h"

#include "util/clock.h"
#include "util/log.h"
#include "util/map.h"
#include "util/text.h"
#include "util/thread.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <time.h>

enum {
    MAX_QUEUED = 16384,
    MAX_MESSAGE_BYTES = 1024,
    REMEMBERED = 8192,
    REPEAT_SECONDS = 1800,
    GIVE_UP_SECONDS = 300,
    /* A burst that queues more Events than this has them put off, for so long at most. */
    FEW_QUEUED = 16,
    PUT_OFF_SECONDS = 30,
};

/* Events keep this far apart until no pod has been scheduled for this long. */
static const double courtesy_seconds = 0.2;
static const double busy_seconds = 1;

static const struct metric events_metric = {"stowage_events_total", METRIC_COUNTER,
                                            "Events, by what became of them.", "result"};

enum field {
    API_VERSION,
    KIND,
    NAMESPACE,
    NAME,
    UID,
    REASON,
    MESSAGE,
    FIELD_COUNT,
};

struct queued_event {
    STAILQ_ENTRY(queued_event) queue;
    uint64_t hash;
    time_t time;
    bool warning;
    char texts[]; /* the fields in their order, each with its NUL */
};

struct events {
    struct api *api;
    struct metrics *metrics;
    const char *instance;
    struct thread writer;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    STAILQ_HEAD(, queued_event) queue; /* the first stays here while it is being written */
    int count;
    int warnings; /* among them */
    double busy_until;
    bool stopping;
    struct {
        uint64_t hash;
        double until;
    } recent[REMEMBERED]; /* by hash; a collision only lets an Event repeat early */
};

static const char *field(const struct queued_event *entry, enum field which)
{
    const char *text = entry->texts;
    for (int i = 0; i < (int)which; i++)
        text += strlen(text) + 1;
    return text;
}

static struct queued_event *entry_create(const struct event_subject *subject,
                                         const struct event *event)
{
    char message[MAX_MESSAGE_BYTES + 1];
    snprintf(message, sizeof message, "%s", event->message);
    text_make_printable(message);
    const char *fields[FIELD_COUNT] = {
        [API_VERSION] = subject->api_version,
        [KIND] = subject->kind,
        [NAMESPACE] = subject->namespace,
        [NAME] = subject->name,
        [UID] = subject->uid,
        [REASON] = event->reason,
        [MESSAGE] = message,
    };
    size_t size = 0;
    for (int i = 0; i < FIELD_COUNT; i++)
        size += strlen(fields[i]) + 1;
    struct queued_event *entry = malloc(sizeof *entry + size);
    if (!entry)
        return NULL;
    char *end = entry->texts;
    for (int i = 0; i < FIELD_COUNT; i++)
        end = stpcpy(end, fields[i]) + 1;
    entry->hash = hash_bytes(HASH_START, entry->texts, size);
    entry->time = time(NULL);
    entry->warning = event->warning;
    return entry;
}

/* The name follows from the content, so a retry after a lost reply makes no second Event. */
static json_t *entry_body(const struct queued_event *entry, const char *instance)
{
    char name[64], stamp[32];
    struct tm utc;
    snprintf(name, sizeof name, "stowage.%" PRIx64 ".%016" PRIx64, (uint64_t)entry->time,
             entry->hash);
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&entry->time, &utc));
    json_t *subject = json_pack("{ss ss ss ss ss}", "apiVersion", field(entry, API_VERSION), "kind",
                                field(entry, KIND), "namespace", field(entry, NAMESPACE), "name",
                                field(entry, NAME), "uid", field(entry, UID));
    return json_pack("{ss ss s{ss} so ss ss ss s{ss} ss ss ss ss si}", "apiVersion", "v1", "kind",
                     "Event", "metadata", "name", name, "involvedObject", subject, "reason",
                     field(entry, REASON), "message", field(entry, MESSAGE), "type",
                     entry->warning ? "Warning" : "Normal", "source", "component", "stowage",
                     "reportingComponent", "stowage", "reportingInstance", instance,
                     "firstTimestamp", stamp, "lastTimestamp", stamp, "count", 1);
}

/* Tells whether the entry is dealt with, for better or worse. */
static bool write_entry(struct events *events, const struct queued_event *entry)
{
    struct error err;
    struct arena *arena = arena_create();
    const char *namespace = field(entry, NAMESPACE);
    struct api_request request = {
        .method = "POST",
        .path = api_path(arena, "/api/v1/namespaces/%s/events", *namespace ? namespace : "default"),
    };
    int result = api_write(events->api, &request, entry_body(entry, events->instance), &err);
    arena_destroy(arena);
    bool written = result == 0 || request.status == 409;
    bool passing = request.status == 0 || request.status == 401 || request.status == 429 ||
                   request.status >= 500;
    if (!written && passing && time(NULL) < entry->time + GIVE_UP_SECONDS)
        return false;
    if (!written)
        log_debug("no Event on %s/%s: %s", namespace, field(entry, NAME), err.text);
    metrics_record(events->metrics, &events_metric, written ? "written" : "failed", 1);
    return true;
}

static void drop_first(struct events *events)
{
    struct queued_event *entry = STAILQ_FIRST(&events->queue);
    STAILQ_REMOVE_HEAD(&events->queue, queue);
    events->count--;
    events->warnings -= entry->warning;
    free(entry);
    pthread_cond_broadcast(&events->changed);
}

/* Events that cannot keep up with a burst are late in any case, and would only slow it. */
static bool can_wait(const struct events *events, const struct queued_event *first)
{
    return events->count > FEW_QUEUED && events->warnings == 0 &&
           time(NULL) < first->time + PUT_OFF_SECONDS;
}

static void *write_all(void *context)
{
    struct events *events = context;
    pthread_mutex_lock(&events->lock);
    for (bool running = true; running && !events->stopping;) {
        const struct queued_event *entry = STAILQ_FIRST(&events->queue);
        if (!entry) {
            pthread_cond_wait(&events->changed, &events->lock);
            continue;
        }
        bool yield = clock_now() < events->busy_until && events->count < MAX_QUEUED / 2;
        bool put_off = yield && can_wait(events, entry);
        pthread_mutex_unlock(&events->lock);
        bool done = !put_off && write_entry(events, entry);
        running = api_sleep(events->api, !done && !put_off ? 1 : yield ? courtesy_seconds : 0);
        pthread_mutex_lock(&events->lock);
        if (done)
            drop_first(events);
    }
    pthread_mutex_unlock(&events->lock);
    return NULL;
}

struct events *events_create(struct api *api, struct metrics *metrics, const char *instance,
                             struct error *err)
{
    struct events *events = calloc(1, sizeof *events);
    if (!events) {
        error_no_memory(err);
        return NULL;
    }
    events->api = api;
    events->metrics = metrics;
    events->instance = instance;
    pthread_mutex_init(&events->lock, NULL);
    pthread_cond_init(&events->changed, NULL);
    STAILQ_INIT(&events->queue);
    if (thread_start(&events->writer, write_all, events, err) < 0) {
        events_destroy(events);
        return NULL;
    }
    return events;
}

void events_destroy(struct events *events)
{
    if (!events)
        return;
    pthread_mutex_lock(&events->lock);
    events->stopping = true;
    pthread_cond_broadcast(&events->changed);
    pthread_mutex_unlock(&events->lock);
    thread_join(&events->writer);
    for (struct queued_event *entry = STAILQ_FIRST(&events->queue), *next; entry; entry = next) {
        next = STAILQ_NEXT(entry, queue);
        free(entry);
    }
    pthread_cond_destroy(&events->changed);
    pthread_mutex_destroy(&events->lock);
    free(events);
}

void events_post(struct events *events, const struct event_subject *subject,
                 const struct event *event)
{
    struct queued_event *entry = entry_create(subject, event);
    if (!entry)
        return;
    double now = clock_now();
    size_t slot = entry->hash % REMEMBERED;
    pthread_mutex_lock(&events->lock);
    bool repeat = events->recent[slot].hash == entry->hash && now < events->recent[slot].until;
    bool full = events->count == MAX_QUEUED;
    if (repeat || full) {
        free(entry);
    } else {
        events->recent[slot].hash = entry->hash;
        events->recent[slot].until = now + REPEAT_SECONDS;
        STAILQ_INSERT_TAIL(&events->queue, entry, queue);
        events->count++;
        events->warnings += entry->warning;
        pthread_cond_broadcast(&events->changed);
    }
    pthread_mutex_unlock(&events->lock);
    if (full && !repeat)
        metrics_record(events->metrics, &events_metric, "dropped", 1);
}

void events_give_way(struct events *events)
{
    pthread_mutex_lock(&events->lock);
    events->busy_until = clock_now() + busy_seconds;
    pthread_mutex_unlock(&events->lock);
}

void events_flush(struct events *events, double seconds)
{
    double deadline = clock_now() + seconds;
    pthread_mutex_lock(&events->lock);
    events->busy_until = 0;
    while (events->count > 0 && clock_now() < deadline)
        clock_wait_until(&events->changed, &events->lock, deadline);
    pthread_mutex_unlock(&events->lock);
}
