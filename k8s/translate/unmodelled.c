/* What a cluster would act on, and a plan leaves out. */
#include "k8s/translate/annotations.h"
#include "k8s/translate/lint.h"
#include "k8s/translate/volumes.h"

#define PREFERRED "preferredDuringSchedulingIgnoredDuringExecution"

enum {
    MOST_RESOURCES_SEARCHED = 200,
};

bool lint_may_make_pods(const json_t *object)
{
    static const char *const without_pods[] = {".k8s.io/",  "cert-manager.io/",     ".istio.io/",
                                               "traefik.",  "external-secrets.io/", "keda.sh/",
                                               "cilium.io/"};
    const char *version = FIELD_TEXT(object, "apiVersion");
    for (size_t i = 0; i < COUNT_OF(without_pods); i++) {
        if (strstr(version, without_pods[i]))
            return false;
    }
    const char *kind = object_kind(object);
    return strchr(version, '.') && FIELD(object, "spec") && !object_makes_pods(object) &&
           !strstr(kind, "Monitor") && !strstr(kind, "Rule") && !strstr(kind, "Policy");
}

/* " (3 x 2 CPU)" or the like, where the spec has the fields that operators commonly use. */
static struct phrase stated_size(const json_t *object)
{
    const json_t *spec = FIELD(object, "spec");
    int64_t count =
        field_integer(FIELD(spec, "instances"), field_integer(FIELD(spec, "replicas"), 0));
    struct scalar_buffer buffer;
    const char *cpu = field_scalar(FIELD(spec, "resources", "requests", "cpu"), &buffer);
    struct phrase size = {""};
    if (cpu)
        snprintf(size.text, sizeof size.text, " (%lld x %.20s CPU)", (long long)MAX(count, 1), cpu);
    else if (count > 0)
        snprintf(size.text, sizeof size.text, " (%lld)", (long long)count);
    return size;
}

void lint_unread(struct translation *t, const json_t *object)
{
    const char *kind = object_kind(object);
    struct phrase size = lint_may_make_pods(object) ? stated_size(object) : (struct phrase){""};
    const char *note = NULL;
    if (*size.text || FIELD(object, "spec", "template", "spec", "containers") ||
        FIELD(object, "spec", "jobTemplate"))
        note =
            translation_printf(t, "the pods that this kind will make%s are not planned", size.text);
    else if (text_equal(kind, "Topology") &&
             text_starts_with(FIELD_TEXT(object, "apiVersion"), "stowage"))
        note = "ignored (did you mean the apiVersion \"stowage.dev/v1alpha1\"?)";
    else if (text_equal(kind, "ResourceQuota"))
        note = "quotas are not modelled";
    else if ((text_equal(kind, "AppGroup") || text_equal(kind, "NetworkTopology")) &&
             json_object_size(objects_of_kind(t->objects, kind)))
        note = "ignored without --discover";
    EACH_MEMBER (member, note ? NULL : FIELD(object, "metadata", "annotations")) {
        if (annotation_key(member.key) && !text_equal(kind, "ConfigMap"))
            note = KEY_PREFIX " annotations mean nothing on this kind";
    }
    if (note)
        translation_warn(t, object, NULL, "%s", note);
}

void lint_empty_service(struct translation *t, const json_t *service)
{
    const struct topic *customs = READ_ALL(t, TOPIC_CUSTOM, object_namespace(service));
    const json_t *likeliest = topic_value(customs, 0);
    for (size_t i = 0; i < MIN(topic_size(customs), MOST_RESOURCES_SEARCHED); i++) {
        if (strstr(object_name(service), object_name(topic_value(customs, i))))
            likeliest = topic_value(customs, i);
    }
    if (likeliest)
        translation_warn(t, service, NULL,
                         "it selects no workload: if %.80s %s makes its pods, they are not planned",
                         object_kind(likeliest), object_name(likeliest));
}

static void mention(struct translation *t, const struct subject *subject, const json_t *value,
                    const char *what)
{
    if (json_array_size(value) || json_object_size(value) || *field_text(value))
        translation_warn(t, subject->object, value, "%s is not modelled", what);
}

static void check_claims(struct translation *t, const struct subject *subject)
{
    for (struct claim claim = {0}; volumes_next_claim(t->objects, subject, &claim);) {
        const char *volume = FIELD_TEXT(claim.object, "spec", "volumeName");
        if (!claim.volume && (claim.object ? *volume : *claim.name && !claim.spec))
            translation_warn(
                t, subject->object, NULL,
                "the %s \"%s\" is not in the input, so the nodes that reach it are not "
                "modelled",
                claim.object ? "volume" : "claim", claim.object ? volume : claim.name);
    }
}

static const json_t *foreign_gate(const json_t *spec)
{
    EACH_ITEM (gate, FIELD(spec, "schedulingGates")) {
        if (!text_equal(FIELD_TEXT(gate, "name"), SCHEDULING_GATE))
            return gate;
    }
    return NULL;
}

int lint_unmodelled(struct translation *t, struct subject *subject)
{
    const json_t *spec = subject_spec(subject);
    bool bound = subject->object == subject->template && *FIELD_TEXT(spec, "nodeName");
    if (subject->workload->foreign || subject->workload->replicas == 0 || bound)
        return 0;
    mention(t, subject, FIELD(spec, "schedulingGroup"), "a gang (schedulingGroup)");
    mention(t, subject, FIELD(spec, "workloadRef"), "a gang (workloadRef, now schedulingGroup)");
    /* On a cluster, kube-scheduler makes up for the rest before Stowage is asked. */
    if (t->live)
        return 0;
    mention(t, subject, FIELD(spec, "affinity", "podAffinity", PREFERRED),
            "preferred pod affinity");
    mention(t, subject, FIELD(spec, "resourceClaims"), "dynamic resource allocation");
    mention(t, subject, foreign_gate(spec), "a scheduling gate");
    mention(t, subject, field_find(FIELD(spec, "tolerations"), "operator", "Gt"),
            "the operator Gt");
    mention(t, subject, field_find(FIELD(spec, "tolerations"), "operator", "Lt"),
            "the operator Lt");
    if (!FIELD(spec, "overhead") &&
        !objects_get(t->objects, "RuntimeClass", "", FIELD_TEXT(spec, "runtimeClassName")))
        mention(t, subject, FIELD(spec, "runtimeClassName"),
                "a RuntimeClass that is not in the input");
    EACH_ITEM (container, FIELD(spec, "containers")) {
        EACH_ITEM (port, FIELD(container, "ports")) {
            if (!text_equal(FIELD_TEXT(port, "hostIP"), "0.0.0.0"))
                mention(t, subject, FIELD(port, "hostIP"), "a host port's hostIP");
        }
    }
    check_claims(t, subject);
    return 0;
}
