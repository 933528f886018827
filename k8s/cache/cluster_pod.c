#include "k8s/cache/cluster_pod.h"

#include "k8s/manifest/fields.h"
#include "util/macros.h"
#include "util/text.h"

#include <stdlib.h>

enum {
    /* For each new part. The table is thus swept several times before it can double. */
    PARTS_SWEPT = 4,
};

/*
 * The texts in which siblings differ. Any other difference only costs memory. The first three are
 * read by their positions.
 */
static const char *const own_texts[][4] = {
    {"metadata", "uid"},
    {"spec", "nodeName"},
    {"metadata", "annotations", "controller.kubernetes.io/pod-deletion-cost"},
    {"metadata", "name"},
    {"metadata", "creationTimestamp"},
    {"metadata", "deletionTimestamp"},
    {"status", "podIP"},
    {"metadata", "annotations", "stowage.dev/deletion-cost"},
    {"metadata", "labels", "statefulset.kubernetes.io/pod-name"},
    {"metadata", "labels", "apps.kubernetes.io/pod-index"},
    {"metadata", "labels", "batch.kubernetes.io/job-completion-index"},
};

void pod_parts_clear(struct pod_parts *parts)
{
    const struct map_entry *entry;
    for (size_t at = 0; (entry = map_next(&parts->by_text, &at));)
        json_decref(entry->value);
    map_clear(&parts->by_text);
}

/* Another thread may let go of a part at any time, but cannot take up one that only we hold. */
static void sweep(struct pod_parts *parts)
{
    for (int i = 0; i < PARTS_SWEPT; i++) {
        const struct map_entry *entry = map_next(&parts->by_text, &parts->swept);
        if (!entry)
            parts->swept = 0;
        else if (__atomic_load_n(&((json_t *)entry->value)->refcount, __ATOMIC_ACQUIRE) == 1)
            json_decref(map_remove(&parts->by_text, entry->key));
    }
}

/* A new reference to the packed form, or NULL. */
static json_t *share(struct pod_parts *parts, const json_t *object)
{
    json_t *packed = packed_create(object);
    json_t *known = packed ? map_get(&parts->by_text, json_string_value(packed)) : NULL;
    if (!packed || known) {
        json_decref(packed);
        return json_incref(known);
    }
    sweep(parts);
    if (map_put(&parts->by_text, json_string_value(packed), packed) == 0)
        json_incref(packed);
    return packed;
}

static const char *next_text(const char *text)
{
    return text + strlen(text) + 1;
}

const char *stored_pod_uid(const struct stored_pod *pod)
{
    return next_text(pod->texts);
}

const char *stored_pod_node(const struct stored_pod *pod)
{
    return next_text(stored_pod_uid(pod));
}

const char *stored_pod_deletion_cost(const struct stored_pod *pod)
{
    return next_text(stored_pod_node(pod));
}

/*
 * Sets a text in `copy`, or with NULL removes it. Objects on the way that are still those of
 * `original` are copied first, and one that is left empty goes too.
 */
static int set_text(json_t *copy, const json_t *original, const char *const *path, const char *text)
{
    if (!path[1])
        return text ? json_object_set_new_nocheck(copy, *path, json_string_nocheck(text))
                    : json_object_del(copy, *path);
    json_t *inner = FIELD(copy, *path);
    if (!inner || inner == FIELD(original, *path)) {
        inner = inner ? json_copy(inner) : json_object();
        if (json_object_set_new_nocheck(copy, *path, inner) < 0)
            return -1;
    }
    if (set_text(inner, FIELD(original, *path), path + 1, text) < 0)
        return -1;
    return json_object_size(inner) || text_equal(*path, "spec") ? 0 : json_object_del(copy, *path);
}

struct stored_pod *stored_pod_create(struct pod_parts *parts, json_t *slim)
{
    size_t size = strlen(object_namespace(slim)) + strlen(object_name(slim)) + 2;
    for (size_t i = 0; i < COUNT_OF(own_texts); i++)
        size += strlen(field_text(field_at(slim, own_texts[i]))) + 1;
    struct stored_pod *pod = calloc(1, sizeof *pod + size);
    json_t *rest = json_copy(slim);
    int result = pod && rest ? 0 : -1;
    char *end =
        pod ? stpcpy(stpcpy(stpcpy(pod->texts, object_namespace(slim)), "/"), object_name(slim))
            : NULL;
    for (size_t i = 0; i < COUNT_OF(own_texts) && result == 0; i++) {
        const char *text = field_text(field_at(slim, own_texts[i]));
        end = stpcpy(end + 1, text);
        result = *text ? set_text(rest, slim, own_texts[i], NULL) : 0;
    }
    if (result == 0) {
        const json_t *status = FIELD(rest, "status");
        result = status && !(pod->status = share(parts, status)) ? -1 : 0;
        json_object_del(rest, "status");
        pod->template = share(parts, rest);
        pod->controlled = object_controller(slim) != NULL;
        pod->ready = pod_is_ready(slim);
    }
    json_decref(rest);
    if (result == 0 && pod->template)
        return pod;
    stored_pod_destroy(pod);
    return NULL;
}

void stored_pod_destroy(struct stored_pod *pod)
{
    if (!pod)
        return;
    json_decref(pod->template);
    json_decref(pod->status);
    free(pod);
}

bool stored_pod_equal(const struct stored_pod *a, const struct stored_pod *b)
{
    const char *one = a->texts;
    const char *other = b->texts;
    for (size_t i = 0; i < COUNT_OF(own_texts); i++) {
        one = next_text(one);
        other = next_text(other);
        if (!text_equal(one, other))
            return false;
    }
    return a->template == b->template && a->status == b->status;
}

json_t *stored_pod_json(const struct stored_pod *pod, struct packed_cache *cache)
{
    json_t *template = packed_open(cache, pod->template);
    json_t *whole = json_copy(template);
    int result = whole ? 0 : -1;
    if (pod->status)
        result |= json_object_set_new_nocheck(whole, "status",
                                              json_copy(packed_open(cache, pod->status)));
    const char *text = pod->texts;
    for (size_t i = 0; i < COUNT_OF(own_texts) && result == 0; i++) {
        text = next_text(text);
        result = *text ? set_text(whole, template, own_texts[i], text) : 0;
    }
    if (result == 0)
        return whole;
    json_decref(whole);
    return NULL;
}
