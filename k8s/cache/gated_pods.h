/* The pods that carry our scheduling gate, in the order in which they came. Not thread-safe. */
#pragma once

#include "k8s/manifest/fields.h"
#include "util/arena.h"
#include "util/map.h"

#include <sys/queue.h>

struct gated_pod {
    const char *namespace, *name, *uid;
    double since;     /* when it was first seen */
    bool other_gates; /* ours is not its only one */
};

struct gated_pods {
    struct map by_uid;
    TAILQ_HEAD(, gated_entry) in_order;
};

void gated_pods_init(struct gated_pods *pods);
void gated_pods_clear(struct gated_pods *pods);

/* Takes a pod as the API server sent it, with or without the gate. -1 when memory runs out. */
int gated_pods_put(struct gated_pods *pods, const json_t *pod, const char *scheduler, double now);
void gated_pods_remove(struct gated_pods *pods, const char *uid);

/* Removes the pods whose uids are not keys of `uids`. */
void gated_pods_retain(struct gated_pods *pods, const json_t *uids);

/* Leaves a pod out of the copies that are made before `until`. */
void gated_pods_defer(struct gated_pods *pods, const char *uid, double until);

/* Gives their number, or -1 when memory runs out. */
int gated_pods_copy(const struct gated_pods *pods, double now, struct gated_pod **copies,
                    struct arena *arena);
