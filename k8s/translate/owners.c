#include "k8s/translate/owners.h"

#include "k8s/translate/annotations.h"
#include "k8s/translate/volumes.h"

#include <stdlib.h>

enum {
    MOST_SETS_SEARCHED = 64,
};

static bool is_kind(const json_t *object, const char *kind)
{
    return text_equal(object_kind(object), kind);
}

static bool is_watched_owner(const json_t *reference)
{
    const struct kind *kind = object_row(reference);
    return kind && kind->makes_pods;
}

/* NULL if it is absent, or another object that has taken its name. */
static const json_t *follow(const struct objects *objects, const json_t *object,
                            const json_t *reference)
{
    const json_t *owner = objects_get(objects, object_kind(reference), object_namespace(object),
                                      FIELD_TEXT(reference, "name"));
    const char *wanted = FIELD_TEXT(reference, "uid");
    const char *found = FIELD_TEXT(owner, "metadata", "uid");
    bool same = !*wanted || !*found || text_equal(wanted, found);
    return same && object_makes_pods(owner) ? owner : NULL;
}

static const json_t *set_controller(const json_t *object)
{
    return is_kind(object, "ReplicaSet") ? object_controller(object) : NULL;
}

/* Live, a Deployment is sure to be seen soon. Another kind may not be served or permitted. */
bool owners_is_top(const struct objects *objects, const json_t *object, bool live)
{
    const json_t *reference = set_controller(object);
    if (live && is_kind(reference, "Deployment") && is_watched_owner(reference))
        return false;
    return !reference || !follow(objects, object, reference);
}

/* The length of a ReplicaSet's name without the "-HASH" that its controller added. */
static size_t stem_length(const char *set_name, const json_t *pod)
{
    const json_t *labels = FIELD(pod, "metadata", "labels");
    const char *hash = FIELD_TEXT(labels, "pod-template-hash");
    hash = *hash ? hash : FIELD_TEXT(labels, "rollouts-pod-template-hash");
    const char *dash = strrchr(set_name, '-');
    return dash && *hash && text_equal(dash + 1, hash) ? (size_t)(dash - set_name)
                                                       : strlen(set_name);
}

/* For a dump that has Deployments or Rollouts and pods, but not the ReplicaSets between them. */
static const json_t *guess_owner(const struct objects *objects, const json_t *pod,
                                 const char *set_name)
{
    char name[256];
    size_t length = stem_length(set_name, pod);
    snprintf(name, sizeof name, "%.*s", (int)MIN(length, sizeof name - 1), set_name);
    const char *kind =
        FIELD(pod, "metadata", "labels", "pod-template-hash") ? "Deployment" : "Rollout";
    return set_name[length] ? objects_get(objects, kind, object_namespace(pod), name) : NULL;
}

static long long revision_number(const json_t *object)
{
    return strtoll(object_revision(object), NULL, 10);
}

/* An owner learns its revision just after the ReplicaSet, so it is asked only among many. */
static const json_t *newest_set(const struct objects *objects, const char *kind,
                                const char *namespace, const char *name)
{
    const json_t *sets = objects_owned_packed(objects, kind, namespace, name);
    if (json_object_size(sets) > MOST_SETS_SEARCHED)
        return objects_get(objects, kind, namespace, name);
    const json_t *newest = NULL;
    long long highest = 0;
    EACH_MEMBER (set, sets) {
        long long revision = text_starts_with(set.key, "ReplicaSet/")
                                 ? strtoll(strrchr(set.key, '/') + 1, NULL, 10)
                                 : 0;
        if (revision > highest) {
            newest = set.value;
            highest = revision;
        }
    }
    return packed_open(objects_cache(objects), newest);
}

bool owners_is_superseded(const struct objects *objects, const json_t *object)
{
    const json_t *reference = set_controller(object);
    return reference &&
           revision_number(object) <
               revision_number(newest_set(objects, object_kind(reference), object_namespace(object),
                                          FIELD_TEXT(reference, "name")));
}

bool owners_is_passing_hook(const json_t *object)
{
    const char *hooks = FIELD_TEXT(object, "metadata", "annotations", "helm.sh/hook");
    return *hooks && !strstr(hooks, "-install") && !strstr(hooks, "-upgrade") &&
           !FIELD(object, "metadata", "uid") && !*FIELD_TEXT(object, "spec", "nodeName");
}

const char *owners_revision(const struct objects *objects, const json_t *owner)
{
    if (is_kind(owner, "Deployment") || is_kind(owner, "Rollout"))
        return object_revision(
            newest_set(objects, object_kind(owner), object_namespace(owner), object_name(owner)));
    return FIELD_TEXT(owner, "status", "updateRevision");
}

static bool is_rolling(const json_t *deployment)
{
    const json_t *progress =
        field_find(FIELD(deployment, "status", "conditions"), "type", "Progressing");
    return !json_is_true(FIELD(deployment, "spec", "paused")) &&
           !text_equal(FIELD_TEXT(progress, "status"), "False");
}

static void trace_through_set(const struct objects *objects, const json_t *set, bool live,
                              struct lineage *lineage)
{
    if (!owners_is_top(objects, set, live))
        lineage->owner = follow(objects, set, set_controller(set));
    bool superseded = lineage->owner && owners_is_superseded(objects, set);
    /* A ReplicaSet that is a workload of its own has only its own pods to go by. */
    lineage->current = !superseded || lineage->owner == set;
    lineage->outgoing = live && superseded && is_rolling(lineage->owner);
}

/* Each of several replicas may follow a client of its own, or have a volume of its own. */
static bool stands_apart(const struct objects *objects, const json_t *pod, const json_t *owner)
{
    const json_t *location = annotation_of(pod, "client-location");
    if (location && field_integer(FIELD(owner, "spec", "replicas"), 1) > 1 &&
        !json_equal(location, annotation_of(FIELD(owner, "spec", "template"), "client-location")))
        return true;
    return volumes_of_ordinal(objects, owner, object_name(pod)) == ORDINAL_CONFINED;
}

struct lineage owners_trace(const struct objects *objects, const json_t *pod, bool live)
{
    const json_t *reference = object_controller(pod);
    if (!reference || (live && !is_watched_owner(reference)))
        return (struct lineage){.owner = pod, .current = true};

    struct lineage lineage = {.owner = follow(objects, pod, reference), .current = true};
    if (lineage.owner)
        trace_through_set(objects, lineage.owner, live, &lineage);
    else if (!live && is_kind(reference, "ReplicaSet"))
        lineage.owner = guess_owner(objects, pod, FIELD_TEXT(reference, "name"));
    if (!lineage.owner)
        return (struct lineage){.owner = live ? NULL : pod, .current = true};

    /* A StatefulSet's old pod goes before its replacement comes, so it is never outgoing. */
    const char *revision = FIELD_TEXT(lineage.owner, "status", "updateRevision");
    if (*revision)
        lineage.current =
            text_equal(revision, FIELD_TEXT(pod, "metadata", "labels", "controller-revision-hash"));
    lineage.apart = !lineage.outgoing && stands_apart(objects, pod, lineage.owner);
    return lineage;
}

bool owners_may_override(const json_t *pod, const struct lineage *lineage)
{
    return lineage->owner && lineage->current && !is_kind(lineage->owner, "DaemonSet") &&
           !FIELD(pod, "metadata", "deletionTimestamp") && !translate_pod_finished(pod);
}

char *owners_workload_id(struct arena *arena, const json_t *owner, const char *part)
{
    const char *kind = *object_kind(owner) ? object_kind(owner) : "Pod";
    return arena_printf(arena, "%s/%s/%s%s%s", object_namespace(owner), kind, object_name(owner),
                        part ? "#" : "", pb_text(part));
}

bool owners_groups_pod(const json_t *pod, bool live)
{
    const json_t *reference = object_controller(pod);
    return live && reference && !is_kind(reference, "Node") && !is_watched_owner(reference);
}

/* Pods of one controller may differ in anything, as the steps of a workflow do. */
static uint64_t likeness(const json_t *pod)
{
    uint64_t hash = 0;
    EACH_MEMBER (field, FIELD(pod, "spec")) {
        if (!text_equal(field.key, "nodeName"))
            hash += hash_bytes(field_hash(field.value), field.key, strlen(field.key));
    }
    EACH_MEMBER (note, FIELD(pod, "metadata", "annotations")) {
        const char *key = annotation_key(note.key);
        if (key && !annotation_is_output(key))
            hash += hash_bytes(field_hash(note.value), note.key, strlen(note.key));
    }
    return hash;
}

char *owners_pod_workload(struct arena *arena, const json_t *pod, const struct lineage *lineage,
                          bool live)
{
    const json_t *reference = object_controller(pod);
    if (!lineage->owner)
        return pb_text("");
    if (lineage->owner == pod && owners_groups_pod(pod, live))
        return arena_printf(arena, "%s/%s/%s#%016llx", object_namespace(pod),
                            object_kind(reference), FIELD_TEXT(reference, "name"),
                            (unsigned long long)likeness(pod));
    return owners_workload_id(arena, lineage->owner, lineage->apart ? object_name(pod) : NULL);
}

/* Kubernetes allows no "/" or "#" in a name, but a file may have them all the same. */
static json_t *object_of_id(const struct objects *objects, const char *id, size_t length)
{
    char text[1024];
    snprintf(text, sizeof text, "%.*s", (int)MIN(length, sizeof text - 1), id);
    for (char *kind = strchr(text, '/'), *name; kind && (name = strchr(kind + 1, '/'));
         kind = name) {
        *kind = *name = '\0';
        json_t *object = objects_get(objects, kind + 1, text, name + 1);
        if (object)
            return object;
        *kind = *name = '/';
    }
    return NULL;
}

json_t *translate_workload_object(const struct objects *objects, const char *id)
{
    const char *part = strrchr(id, '#');
    json_t *object = part ? object_of_id(objects, id, (size_t)(part - id)) : NULL;
    return object ? object : object_of_id(objects, id, strlen(id));
}

char *owners_default_service(struct arena *arena, const json_t *object)
{
    const json_t *reference = object_controller(object);
    const char *owner = FIELD_TEXT(reference, "name");
    /* An operator's StatefulSets are different services; a CronJob's Jobs are not. */
    bool inherits =
        is_kind(object, "Pod") || is_kind(object, "ReplicaSet") || is_kind(reference, "CronJob");
    if (!*owner || !inherits || is_kind(reference, "Node"))
        return arena_strdup(arena, object_name(object));
    return arena_strndup(arena, owner, stem_length(owner, object));
}

const json_t *translate_pod_template(const struct objects *objects, const json_t *object)
{
    if (is_kind(object, "Pod") || !*object_kind(object))
        return object;
    const json_t *reference = FIELD(object, "spec", "workloadRef");
    if (!reference)
        return FIELD(object, "spec", "template");
    const json_t *source = objects_get(objects, object_kind(reference), object_namespace(object),
                                       FIELD_TEXT(reference, "name"));
    return is_kind(source, "PodTemplate") ? FIELD(source, "template")
                                          : FIELD(source, "spec", "template");
}

struct subject owners_subject(const struct objects *objects, const json_t *object)
{
    const json_t *template = translate_pod_template(objects, object);
    return (struct subject){.object = object,
                            .template = template,
                            .namespace =
                                objects_get(objects, "Namespace", "", object_namespace(object)),
                            .ownerless = template == object};
}
