/* Gives a pod or a template the size that a plan chose. */
#pragma once

#include "k8s/manifest/objects.h"
#include "proto/pb.h"
#include "util/text.h"

/* What a whole pod requests. */
struct pod_size {
    int64_t cpu; /* millicores */
    int64_t memory;
};

struct pod_size pod_size_planned(const PbPlacement *placement);
struct pod_size pod_size_listed(PbAmount *const *amounts, size_t count);

/* By its spec, whatever a resize has come to so far. What cannot be read counts as 0. */
struct pod_size pod_size_of(const struct objects *objects, const char *namespace,
                            const json_t *pod);

/*
 * Changes the container with the largest CPU request until the pod requests `size`. A limit that
 * equals its request, or is in the way, moves with it, so the pod keeps its QoS class. Gives that
 * container, borrowed, or NULL when memory runs out.
 */
json_t *pod_resize(const struct objects *objects, const char *namespace, json_t *pod,
                   struct pod_size size);

/* "1250m" or "2"; "512Mi" or "933M". `resource` is "cpu" or "memory". */
struct phrase pod_quantity(const char *resource, int64_t amount);
