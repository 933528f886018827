/* The persistent volumes that tie a pod to some nodes. */
#pragma once

#include "k8s/translate/translation.h"

bool volumes_has_claims(const struct subject *subject);

/* Steps through a subject's claims. Start zeroed. Only a part has a StatefulSet's own claims. */
struct claim {
    size_t cursor;
    char name[512];
    const json_t *object; /* NULL if the claim is not among the objects */
    const json_t *volume; /* NULL if it is unbound, or its volume is not among the objects */
};
bool volumes_next_claim(const struct objects *objects, const struct subject *subject,
                        struct claim *claim);

/* Whether only some nodes can reach the volume, which may be NULL. */
bool volume_is_confined(const json_t *volume);
bool volume_reaches(const struct translation *t, const json_t *volume, const json_t *node);

/* Whether the StatefulSet's pod of this name has a confined volume of its own. */
bool volumes_confine_ordinal(const struct objects *objects, const json_t *set, const char *pod);
