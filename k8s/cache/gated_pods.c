#include "k8s/cache/gated_pods.h"

#include "k8s/translate/translate.h"
#include "util/text.h"

#include <stdlib.h>

struct gated_entry {
    TAILQ_ENTRY(gated_entry) link;
    struct gated_pod pod;
    double deferred_until;
    char texts[]; /* those of `pod` */
};

void gated_pods_init(struct gated_pods *pods)
{
    *pods = (struct gated_pods){0};
    TAILQ_INIT(&pods->in_order);
}

void gated_pods_clear(struct gated_pods *pods)
{
    gated_pods_retain(pods, NULL);
    map_clear(&pods->by_uid);
}

static struct gated_entry *add_entry(struct gated_pods *pods, const json_t *pod, double now)
{
    const char *namespace = object_namespace(pod);
    const char *name = object_name(pod);
    const char *uid = FIELD_TEXT(pod, "metadata", "uid");
    struct gated_entry *entry =
        calloc(1, sizeof *entry + strlen(namespace) + strlen(name) + strlen(uid) + 3);
    if (!entry)
        return NULL;
    char *name_copy = stpcpy(entry->texts, namespace) + 1;
    char *uid_copy = stpcpy(name_copy, name) + 1;
    stpcpy(uid_copy, uid);
    entry->pod = (struct gated_pod){entry->texts, name_copy, uid_copy, .since = now};
    if (map_put(&pods->by_uid, uid_copy, entry) < 0) {
        free(entry);
        return NULL;
    }
    TAILQ_INSERT_TAIL(&pods->in_order, entry, link);
    return entry;
}

int gated_pods_put(struct gated_pods *pods, const json_t *pod, const char *scheduler, double now)
{
    const char *uid = FIELD_TEXT(pod, "metadata", "uid");
    const json_t *gates = FIELD(pod, "spec", "schedulingGates");
    if (!field_find(gates, "name", SCHEDULING_GATE) ||
        !text_equal(FIELD_TEXT(pod, "spec", "schedulerName"), scheduler)) {
        gated_pods_remove(pods, uid);
        return 0;
    }
    struct gated_entry *entry = map_get(&pods->by_uid, uid);
    if (!entry && !(entry = add_entry(pods, pod, now)))
        return -1;
    entry->pod.other_gates = json_array_size(gates) > 1;
    return 0;
}

void gated_pods_remove(struct gated_pods *pods, const char *uid)
{
    struct gated_entry *entry = map_remove(&pods->by_uid, uid);
    if (entry)
        TAILQ_REMOVE(&pods->in_order, entry, link);
    free(entry);
}

void gated_pods_retain(struct gated_pods *pods, const json_t *uids)
{
    for (struct gated_entry *entry = TAILQ_FIRST(&pods->in_order), *next; entry; entry = next) {
        next = TAILQ_NEXT(entry, link);
        if (!json_object_get(uids, entry->pod.uid))
            gated_pods_remove(pods, entry->pod.uid);
    }
}

void gated_pods_defer(struct gated_pods *pods, const char *uid, double until)
{
    struct gated_entry *entry = map_get(&pods->by_uid, uid);
    if (entry)
        entry->deferred_until = until;
}

int gated_pods_copy(const struct gated_pods *pods, double now, struct gated_pod **copies,
                    struct arena *arena)
{
    int count = 0;
    const struct gated_entry *entry = NULL;
    *copies = ARENA_NEW(arena, struct gated_pod, pods->by_uid.count);
    TAILQ_FOREACH (entry, &pods->in_order, link) {
        if (!*copies || now < entry->deferred_until)
            continue;
        struct gated_pod *copy = &(*copies)[count++];
        *copy = entry->pod;
        copy->namespace = arena_strdup(arena, copy->namespace);
        copy->name = arena_strdup(arena, copy->name);
        copy->uid = arena_strdup(arena, copy->uid);
    }
    return arena_failed(arena) ? -1 : count;
}
