#include "k8s/translate/subjects.h"

#include "k8s/translate/owners.h"
#include "k8s/translate/selectors.h"
#include "k8s/translate/volumes.h"

#include <stdlib.h>

int subject_contain(struct translation *t, struct subject *subject, int result)
{
    if (result == 0 || !t->live || translation_exhausted(t))
        return result;
    /* A slip on another scheduler's workload must not stop the planning of its neighbours. */
    if (subject->workload->foreign)
        return translation_tolerate(t, result);
    if (!*subject->workload->error)
        subject->workload->error = translation_text(t, t->err->text);
    return 0;
}

static struct subject *add_subject(struct translation *t, const json_t *object, const char *part)
{
    struct subject *subject = ARENA_NEW(t->scratch, struct subject, 1);
    PbWorkload *workload = pb_workload_new(t->arena);
    if (!subject || !workload || !(workload->id = owners_workload_id(t->arena, object, part)))
        return NULL;
    *subject = owners_subject(object);
    subject->workload = workload;
    subject->part = part ? strrchr(workload->id, '\0') - strlen(part) : NULL;
    if (map_put(&t->by_id, workload->id, subject) < 0 ||
        ARENA_PUSH(t->scratch, t->subjects.items, t->subjects.count, subject) < 0) {
        translation_no_memory(t);
        return NULL;
    }
    return subject;
}

static struct subject *find_subject(struct translation *t, const json_t *object, const char *part)
{
    return map_get(&t->by_id, pb_text(owners_workload_id(t->scratch, object, part)));
}

static bool has_condition(const json_t *object, const char *type)
{
    const json_t *condition = field_find(FIELD(object, "status", "conditions"), "type", type);
    return text_equal(FIELD_TEXT(condition, "status"), "True");
}

/* The pods that a Job wants running now. */
static int64_t job_replicas(const json_t *job)
{
    if (json_is_true(FIELD(job, "spec", "suspend")) || has_condition(job, "Complete") ||
        has_condition(job, "Failed"))
        return 0;
    int64_t parallelism = field_integer(FIELD(job, "spec", "parallelism"), 1);
    int64_t succeeded = MAX(field_integer(FIELD(job, "status", "succeeded"), 0), 0);
    int64_t completions = MAX(field_integer(FIELD(job, "spec", "completions"), -1), -1);
    if (completions < 0)
        return succeeded ? 0 : parallelism;
    return MIN(parallelism, completions > succeeded ? completions - succeeded : 0);
}

static int count_replicas(struct translation *t, struct subject *subject)
{
    const json_t *object = subject->object;
    bool job = text_equal(object_kind(object), "Job");
    const char *key = job ? "parallelism" : "replicas";
    int64_t replicas = job ? job_replicas(object) : field_integer(FIELD(object, "spec", key), 1);
    if (replicas < 0 || replicas > TRANSLATE_MOST_REPLICAS)
        return translation_fail(t, object, FIELD(object, "spec", key),
                                "spec.%s: %lld is not from 0 to the limit of %d", key,
                                (long long)replicas, TRANSLATE_MOST_REPLICAS);
    subject->workload->replicas =
        FIELD(object, "metadata", "deletionTimestamp") ? 0 : (int)replicas;
    return 0;
}

/* Takes one replica of `whole` for a part, if there is one left. NULL if `whole` has failed. */
static struct subject *split(struct translation *t, struct subject *whole, const char *pod,
                             bool wanted)
{
    /* Each part reads the whole object again. */
    if (*whole->workload->error ||
        translation_spend(t, whole, t->live ? selector_size(whole->object) : 0) < 0) {
        subject_contain(t, whole, -1);
        return NULL;
    }
    struct subject *part = add_subject(t, whole->object, pod);
    if (part && wanted && whole->workload->replicas > 0) {
        part->workload->replicas = 1;
        whole->workload->replicas--;
    }
    return part;
}

static bool ordinal_wanted(const json_t *set, const char *pod)
{
    const char *dash = strrchr(pod, '-');
    double ordinal = dash ? strtod(dash + 1, NULL) : 0;
    ordinal -= (double)field_integer(FIELD(set, "spec", "ordinals", "start"), 0);
    return ordinal >= 0 && ordinal < (double)field_integer(FIELD(set, "spec", "replicas"), 1);
}

static int split_ordinals(struct translation *t, struct subject *whole)
{
    const json_t *set = whole->object;
    size_t claims = json_array_size(FIELD(set, "spec", "volumeClaimTemplates"));
    if (!claims || !json_object_size(objects_of_kind(t->objects, "PersistentVolume")))
        return 0;
    int64_t start = MIN(field_integer(FIELD(set, "spec", "ordinals", "start"), 0), INT32_MAX);
    int replicas = whole->workload->replicas;
    if (translation_spend(t, whole, 4 * claims * (size_t)replicas) < 0)
        return -1;
    for (int i = 0; i < replicas; i++) {
        char pod[300];
        snprintf(pod, sizeof pod, "%s-%lld", object_name(set), (long long)start + i);
        if (volumes_confine_ordinal(t->objects, set, pod) && !split(t, whole, pod, true))
            return -1;
    }
    return 0;
}

static bool is_foreign(const struct translation *t, const struct subject *subject)
{
    return text_equal(object_kind(subject->object), "DaemonSet") ||
           text_equal(object_kind(object_controller(subject->object)), "DaemonSet") ||
           (t->live && !text_equal(FIELD_TEXT(subject_spec(subject), "schedulerName"),
                                   t->options->scheduler_name));
}

static int add_owner(struct translation *t, const json_t *object)
{
    if (!owners_is_top(t->objects, object, t->live))
        return 0;
    struct subject *subject = add_subject(t, object, NULL);
    if (!subject)
        return -1;
    subject->workload->namespace_ = translation_text(t, object_namespace(object));
    subject->workload->foreign = is_foreign(t, subject);
    if (text_equal(object_kind(object), "DaemonSet"))
        return 0;
    int result = count_replicas(t, subject) < 0 ? -1 : split_ordinals(t, subject);
    return subject_contain(t, subject, result);
}

static int add_pod(struct translation *t, const json_t *pod)
{
    struct lineage lineage = owners_trace(t->objects, pod, t->live);
    if (!lineage.owner || translate_pod_finished(pod))
        return 0;
    bool terminating = FIELD(pod, "metadata", "deletionTimestamp") != NULL;
    if (lineage.owner == pod) {
        struct subject *own = add_subject(t, pod, NULL);
        if (own)
            own->workload->replicas = !terminating;
        return own ? 0 : -1;
    }

    struct subject *subject = find_subject(t, lineage.owner, NULL);
    if (subject && lineage.apart) {
        bool stateful = text_equal(object_kind(lineage.owner), "StatefulSet");
        bool wanted =
            !terminating && (!stateful || ordinal_wanted(lineage.owner, object_name(pod)));
        struct subject *part = find_subject(t, lineage.owner, object_name(pod));
        subject = part ? part : split(t, subject, object_name(pod), wanted);
    }
    if (!subject)
        return translation_exhausted(t) ? -1 : 0;
    if (owners_may_override(pod, &lineage) && (!subject->pod || owners_prefer(pod, subject->pod)))
        subject->pod = pod;
    return 0;
}

static void name_workload(struct translation *t, struct subject *subject)
{
    PbWorkload *workload = subject->workload;
    const json_t *object = subject->object;
    const char *app = subject_label(subject, "app.kubernetes.io/part-of");
    app = app ? app : FIELD_TEXT(object, "metadata", "labels", "app.kubernetes.io/part-of");
    workload->namespace_ = translation_text(t, object_namespace(object));
    workload->name = translation_text(t, object_name(object));
    workload->kind = translation_text(t, object_kind(object));
    workload->origin = translation_text(t, objects_origin(t->objects, object, NULL).text);
    workload->app = *app ? translation_printf(t, "%s", app) : workload->namespace_;
    workload->service = pb_text(owners_default_service(t->arena, object));
    workload->revision = translation_text(t, owners_revision(t->objects, object));
    workload->foreign = is_foreign(t, subject);
}

static int add_each(struct translation *t, const char *kind,
                    int (*add)(struct translation *, const json_t *))
{
    struct object_list list;
    if (translation_list(t, kind, &list) < 0)
        return -1;
    for (size_t i = 0; i < list.count; i++) {
        if (add(t, list.items[i]) < 0)
            return -1;
    }
    return 0;
}

int subjects_collect(struct translation *t)
{
    for (const struct kind *kind = kinds; kind->name; kind++) {
        if (kind->makes_pods && add_each(t, kind->name, add_owner) < 0)
            return -1;
    }
    if (add_each(t, "Pod", add_pod) < 0)
        return -1;
    subjects_sort(&t->subjects);
    for (size_t i = 0; i < t->subjects.count; i++) {
        name_workload(t, t->subjects.items[i]);
        if (PB_PUSH(t->arena, t->cluster, workloads, t->subjects.items[i]->workload) < 0)
            return -1;
    }
    return 0;
}
