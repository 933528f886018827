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
    const struct kind *kind =
        kind_find(object_kind(reference), FIELD_TEXT(reference, "apiVersion"));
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
    return *wanted && *found && !text_equal(wanted, found) ? NULL : owner;
}

/* The Deployment that a ReplicaSet belongs to, as a reference, or NULL. */
static const json_t *deployment_reference(const json_t *object)
{
    const json_t *reference = is_kind(object, "ReplicaSet") ? object_controller(object) : NULL;
    return is_kind(reference, "Deployment") && is_watched_owner(reference) ? reference : NULL;
}

bool owners_is_top(const struct objects *objects, const json_t *object, bool live)
{
    const json_t *reference = deployment_reference(object);
    return !reference || (!live && !follow(objects, object, reference));
}

/* The length of a ReplicaSet's name without the "-HASH" that its Deployment added. */
static size_t stem_length(const char *set_name, const json_t *pod)
{
    const char *hash = FIELD_TEXT(pod, "metadata", "labels", "pod-template-hash");
    const char *dash = strrchr(set_name, '-');
    return dash && *hash && text_equal(dash + 1, hash) ? (size_t)(dash - set_name)
                                                       : strlen(set_name);
}

/* For a dump that has Deployments and pods, but not the ReplicaSets between them. */
static const json_t *guess_deployment(const struct objects *objects, const json_t *pod,
                                      const char *set_name)
{
    char name[256];
    size_t length = stem_length(set_name, pod);
    snprintf(name, sizeof name, "%.*s", (int)MIN(length, sizeof name - 1), set_name);
    return set_name[length] ? objects_get(objects, "Deployment", object_namespace(pod), name)
                            : NULL;
}

static const char *revision_note(const json_t *object)
{
    return FIELD_TEXT(object, "metadata", "annotations", "deployment.kubernetes.io/revision");
}

/* A Deployment learns its revision just after the ReplicaSet, so it is asked only among many. */
static const json_t *newest_set(const struct objects *objects, const json_t *deployment)
{
    const json_t *sets = objects_owned_by(objects, "Deployment", object_namespace(deployment),
                                          object_name(deployment));
    if (json_object_size(sets) > MOST_SETS_SEARCHED)
        return deployment;
    const json_t *newest = NULL;
    long long highest = 0;
    EACH_MEMBER (set, sets) {
        long long revision = strtoll(revision_note(set.value), NULL, 10);
        if (revision > highest) {
            newest = set.value;
            highest = revision;
        }
    }
    return newest;
}

const char *owners_revision(const struct objects *objects, const json_t *owner)
{
    if (is_kind(owner, "Deployment"))
        return revision_note(newest_set(objects, owner));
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
    if (owners_is_top(objects, set, live))
        return;
    lineage->owner = follow(objects, set, deployment_reference(set));
    const json_t *newest = lineage->owner ? newest_set(objects, lineage->owner) : NULL;
    lineage->current =
        strtoll(revision_note(set), NULL, 10) >= strtoll(revision_note(newest), NULL, 10);
    lineage->outgoing = live && !lineage->current && is_rolling(lineage->owner);
}

/* Each of several replicas may follow a client of its own, or have a volume of its own. */
static bool stands_apart(const struct objects *objects, const json_t *pod, const json_t *owner)
{
    const json_t *location = annotation_of(pod, "client-location");
    if (location && field_integer(FIELD(owner, "spec", "replicas"), 1) > 1 &&
        !json_equal(location, annotation_of(FIELD(owner, "spec", "template"), "client-location")))
        return true;
    return volumes_confine_ordinal(objects, owner, object_name(pod));
}

struct lineage owners_trace(const struct objects *objects, const json_t *pod, bool live)
{
    const json_t *reference = object_controller(pod);
    if (!is_watched_owner(reference))
        return (struct lineage){.owner = pod, .current = true};

    struct lineage lineage = {.owner = follow(objects, pod, reference), .current = true};
    if (lineage.owner)
        trace_through_set(objects, lineage.owner, live, &lineage);
    else if (!live && is_kind(reference, "ReplicaSet"))
        lineage.owner = guess_deployment(objects, pod, FIELD_TEXT(reference, "name"));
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

/* The newest pod shows best what admission will make of the next. */
bool owners_prefer(const json_t *pod, const json_t *other)
{
    int order = strcmp(FIELD_TEXT(pod, "metadata", "creationTimestamp"),
                       FIELD_TEXT(other, "metadata", "creationTimestamp"));
    return (order ? order : strcmp(object_name(pod), object_name(other))) > 0;
}

char *owners_workload_id(struct arena *arena, const json_t *owner, const char *part)
{
    const char *kind = *object_kind(owner) ? object_kind(owner) : "Pod";
    return arena_printf(arena, "%s/%s/%s%s%s", object_namespace(owner), kind, object_name(owner),
                        part ? "#" : "", pb_text(part));
}

json_t *translate_workload_object(const struct objects *objects, const char *id)
{
    char text[1024];
    snprintf(text, sizeof text, "%.*s", (int)MIN(strcspn(id, "#"), sizeof text - 1), id);
    char *name = text;
    const char *namespace = strsep(&name, "/");
    const char *kind = strsep(&name, "/");
    return name ? objects_get(objects, kind, namespace, name) : NULL;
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

struct subject owners_subject(const json_t *object)
{
    bool own = is_kind(object, "Pod") || !*object_kind(object);
    return (struct subject){.object = object,
                            .template = own ? object : FIELD(object, "spec", "template")};
}
