#include "k8s/translate/volumes.h"

#include "k8s/translate/nodes.h"
#include "k8s/translate/selectors.h"

/* Older volumes name their zones in labels, several joined by "__". */
static const char *const zone_labels[] = {ZONE_LABEL, "topology.kubernetes.io/region"};

static const json_t *own_claims(const json_t *object)
{
    return FIELD(object, "spec", "volumeClaimTemplates");
}

bool volumes_has_claims(const struct subject *subject)
{
    EACH_ITEM (volume, FIELD(subject->template, "spec", "volumes")) {
        if (FIELD(volume, "persistentVolumeClaim"))
            return true;
    }
    return json_array_size(own_claims(subject->object)) > 0;
}

static void look_up(const struct objects *objects, const json_t *user, struct claim *claim)
{
    claim->object =
        objects_get(objects, "PersistentVolumeClaim", object_namespace(user), claim->name);
    claim->volume = objects_get(objects, "PersistentVolume", "",
                                FIELD_TEXT(claim->object, "spec", "volumeName"));
}

static void look_up_own(const struct objects *objects, const json_t *set, const json_t *template,
                        const char *pod, struct claim *claim)
{
    snprintf(claim->name, sizeof claim->name, "%s-%s", object_name(template), pod);
    look_up(objects, set, claim);
}

bool volumes_next_claim(const struct objects *objects, const struct subject *subject,
                        struct claim *claim)
{
    const json_t *templates = own_claims(subject->object);
    const json_t *volumes = FIELD(subject->template, "spec", "volumes");
    while (claim->cursor < json_array_size(volumes)) {
        const json_t *volume = json_array_get(volumes, claim->cursor++);
        const char *name = FIELD_TEXT(volume, "persistentVolumeClaim", "claimName");
        if (*name) {
            snprintf(claim->name, sizeof claim->name, "%s", name);
            look_up(objects, subject->object, claim);
            return true;
        }
    }
    const json_t *template = json_array_get(templates, claim->cursor++ - json_array_size(volumes));
    if (!template || !subject->part)
        return false;
    look_up_own(objects, subject->object, template, subject->part, claim);
    return true;
}

bool volume_is_confined(const json_t *volume)
{
    for (size_t i = 0; i < COUNT_OF(zone_labels); i++) {
        if (FIELD(volume, "metadata", "labels", zone_labels[i]))
            return true;
    }
    return FIELD(volume, "spec", "nodeAffinity", "required") != NULL;
}

static bool lists_zone(const char *zones, const char *zone)
{
    for (const char *at = zones;; at = strstr(at, "__") + 2) {
        if (text_starts_with(at, zone) &&
            (!at[strlen(zone)] || text_starts_with(at + strlen(zone), "__")))
            return true;
        if (!strstr(at, "__"))
            return false;
    }
}

bool volume_reaches(const struct translation *t, const json_t *volume, const json_t *node)
{
    bool zoned = node_label(t, node, zone_labels[0]) || node_label(t, node, zone_labels[1]);
    for (size_t i = 0; zoned && i < COUNT_OF(zone_labels); i++) {
        const char *zones = FIELD_TEXT(volume, "metadata", "labels", zone_labels[i]);
        const char *zone = node_label(t, node, zone_labels[i]);
        if (*zones && (!zone || !lists_zone(zones, zone)))
            return false;
    }
    const json_t *required = FIELD(volume, "spec", "nodeAffinity", "required");
    return !required || selector_admits_node(t, required, node);
}

bool volumes_confine_ordinal(const struct objects *objects, const json_t *set, const char *pod)
{
    EACH_ITEM (template, own_claims(set)) {
        struct claim claim;
        look_up_own(objects, set, template, pod, &claim);
        if (volume_is_confined(claim.volume))
            return true;
    }
    return false;
}
