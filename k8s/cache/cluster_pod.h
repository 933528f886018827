/*
 * A pod in little memory. The replicas of a workload differ in little but a few texts, so each
 * keeps those, and they share the rest in packed form.
 */
#pragma once

#include "k8s/manifest/packed.h"
#include "util/map.h"

/* A zeroed table is empty. */
struct pod_parts {
    struct map by_text;
    size_t swept; /* how far it has been cleared of the parts that nothing uses any more */
};

void pod_parts_clear(struct pod_parts *parts);

struct stored_pod {
    json_t *template; /* the pod without its status and its own texts */
    json_t *status;   /* may be NULL */
    bool controlled;
    bool ready;   /* as pod_is_ready */
    char texts[]; /* "NAMESPACE/NAME", and then the others, each with its NUL */
};

/* NULL when memory runs out. */
struct stored_pod *stored_pod_create(struct pod_parts *parts, json_t *slim);
void stored_pod_destroy(struct stored_pod *pod);

bool stored_pod_equal(const struct stored_pod *a, const struct stored_pod *b);

/* The pod as it was given, as a new reference. NULL when memory runs out. */
json_t *stored_pod_json(const struct stored_pod *pod, struct packed_cache *cache);

const char *stored_pod_uid(const struct stored_pod *pod);
const char *stored_pod_node(const struct stored_pod *pod);
const char *stored_pod_deletion_cost(const struct stored_pod *pod);
