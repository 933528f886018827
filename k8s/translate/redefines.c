/* Tells the pods that change a Workload from the many that only come, bind and go. */
#include "k8s/translate/annotations.h"
#include "k8s/translate/owners.h"
#include "k8s/translate/pools.h"
#include "k8s/translate/requests.h"
#include "k8s/translate/selectors.h"

#include <stdlib.h>

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_bytes(hash, text, strlen(text) + 1);
}

/* Members count in any order. */
static uint64_t hash_json(uint64_t hash, const json_t *value)
{
    struct scalar_buffer buffer;
    const char *text = field_scalar(value, &buffer);
    uint64_t members = 0;
    EACH_ITEM (item, value)
        hash = hash_json(hash, item);
    EACH_MEMBER (member, value)
        members += hash_json(hash_text(HASH_START, member.key), member.value);
    return hash_bytes(hash_text(hash, text ? text : ""), &members, sizeof members);
}

static uint64_t hash_metadata(const struct subject *subject, const json_t *pod)
{
    uint64_t sum = 0;
    EACH_MEMBER (label, FIELD(pod, "metadata", "labels")) {
        if (!label_is_per_pod(label.key) && !text_equal(label.key, "pod-template-hash") &&
            !text_equal(label.key, "controller-revision-hash"))
            sum += hash_json(hash_text(HASH_START, label.key), label.value);
    }
    const json_t *inherited =
        pod == subject->object ? NULL : FIELD(subject->template, "metadata", "annotations");
    EACH_MEMBER (note, FIELD(pod, "metadata", "annotations")) {
        const char *key = annotation_key(note.key);
        if (key && !annotation_is_output(key) &&
            !json_equal(note.value, FIELD(inherited, note.key)))
            sum += hash_json(hash_text(1, note.key), note.value);
    }
    return sum;
}

static uint64_t hash_ports(uint64_t hash, const json_t *spec)
{
    struct arena *arena = arena_create();
    char **ports = NULL;
    size_t count = 0;
    host_ports_export(arena, spec, &ports, &count);
    for (size_t i = 0; i < count; i++)
        hash = hash_text(hash, ports[i]);
    arena_destroy(arena);
    return hash;
}

/* All that a workload takes from the pod that overrides its template. `pod` may be NULL. */
static uint64_t digest(const struct objects *objects, const json_t *owner, const json_t *pod)
{
    struct subject subject = owners_subject(owner);
    subject.pod = pod;
    const json_t *spec = subject_spec(&subject);
    uint64_t hash = hash_metadata(&subject, pod ? pod : subject.template);

    struct request_query query = requests_query(objects, &subject);
    struct amounts amounts;
    struct error unused;
    hash += (uint64_t)requests_compute(&query, &amounts, &unused);
    for (int i = 0; i < amounts.count; i++)
        hash += hash_bytes(hash_text(2, amounts.items[i].name), &amounts.items[i].value,
                           sizeof amounts.items[i].value);

    static const char *const fields[] = {"schedulerName", "nodeSelector", "affinity",
                                         "topologySpreadConstraints", "runtimeClassName"};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        hash = hash_json(hash, FIELD(spec, fields[i]));
    EACH_ITEM (toleration, FIELD(spec, "tolerations")) {
        if (!toleration_is_default(toleration))
            hash = hash_json(hash, toleration);
    }
    return hash_ports(hash, spec);
}

static bool speaks_for_siblings(const json_t *pod, const struct lineage *lineage)
{
    return pod && !lineage->apart && owners_may_override(pod, lineage);
}

/*
 * The pod that would override the template if the one of `pod`'s name were not there. The keys
 * sort as owners_prefer does, and going through them from the last added meets the best early.
 */
static const json_t *best_sibling(const struct objects *objects, const json_t *pod, bool live)
{
    const json_t *reference = object_controller(pod);
    const json_t *siblings = objects_owned_by(objects, object_kind(reference),
                                              object_namespace(pod), FIELD_TEXT(reference, "name"));
    const char **keys = malloc((json_object_size(siblings) + 1) * sizeof *keys);
    size_t count = 0;
    for (void *at = keys ? json_object_iter((json_t *)siblings) : NULL; at;
         at = json_object_iter_next((json_t *)siblings, at))
        keys[count++] = json_object_iter_key(at);

    const json_t *best = NULL;
    const char *best_key = "";
    while (count-- > 0) {
        if (strcmp(keys[count], best_key) < 0 || !text_starts_with(keys[count], "Pod/"))
            continue;
        const json_t *sibling = json_object_get(siblings, keys[count]);
        if (FIELD(sibling, "metadata", "deletionTimestamp") ||
            text_equal(object_name(sibling), object_name(pod)))
            continue;
        struct lineage lineage = owners_trace(objects, sibling, live);
        if (speaks_for_siblings(sibling, &lineage)) {
            best = sibling;
            best_key = keys[count];
        }
    }
    free(keys);
    return best;
}

/* One side of the change. */
struct side {
    const json_t *pod; /* NULL if it does not exist or has ended */
    struct lineage lineage;
    bool alone; /* it is a Workload by itself */
    bool speaks;
};

static struct side side_of(const struct objects *objects, const json_t *pod, bool live)
{
    if (!pod || translate_pod_finished(pod))
        return (struct side){0};
    struct side side = {.pod = pod, .lineage = owners_trace(objects, pod, live)};
    side.alone = side.lineage.owner == pod || side.lineage.apart;
    side.speaks = speaks_for_siblings(pod, &side.lineage);
    return side;
}

static bool same_field(const json_t *a, const json_t *b, const char *part, const char *key)
{
    return FIELD(a, part, key) == FIELD(b, part, key) ||
           json_equal(FIELD(a, part, key), FIELD(b, part, key));
}

static uint64_t side_digest(const struct objects *objects, const struct side *side,
                            const json_t *owner, const json_t *sibling)
{
    bool wins = side->speaks && (!sibling || owners_prefer(side->pod, sibling));
    return digest(objects, owner, wins ? side->pod : sibling);
}

bool translate_pod_redefines(const struct objects *objects, const json_t *before,
                             const json_t *after, const struct translate_options *options)
{
    bool live = options && options->scheduler_name;
    struct side old = side_of(objects, before, live);
    struct side new = side_of(objects, after, live);
    if (old.pod && new.pod) {
        if (!same_field(before, after, "metadata", "ownerReferences") || old.alone != new.alone)
            return true;
        if (old.lineage.owner && same_field(before, after, "metadata", "uid") &&
            same_field(before, after, "metadata", "deletionTimestamp") &&
            old.speaks == new.speaks &&digest(objects, old.lineage.owner, before) ==
                digest(objects, new.lineage.owner, after))
            return false;
    }
    if (old.alone || new.alone)
        return true;
    if (!old.speaks && !new.speaks)
        return false;
    const struct side *speaker = new.speaks ? &new : &old;
    const json_t *sibling = best_sibling(objects, speaker->pod, live);
    return side_digest(objects, &old, speaker->lineage.owner, sibling) !=
           side_digest(objects, &new, speaker->lineage.owner, sibling);
}
