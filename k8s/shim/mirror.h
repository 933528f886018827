/*
 * The shim's copy of the cluster: objects as translate_slim leaves them, without finished pods.
 * An object never changes once it is here, so a reference to one may be read without the lock.
 */
#pragma once

#include "k8s/translate/translate.h"

#include <stdint.h>

struct mirror;

struct mirror *mirror_create(const char *scheduler_name);
void mirror_destroy(struct mirror *mirror);

/* Scheduling waits while the lock is held: copy or json_incref what you need, and call nothing. */
const struct objects *mirror_lock(struct mirror *mirror);
void mirror_unlock(struct mirror *mirror);

/* A new reference, or NULL. The namespace is "" for objects that have none. */
json_t *mirror_get(struct mirror *mirror, const char *kind, const char *namespace,
                   const char *name);

/* Everything as it is now, to read at leisure and then objects_destroy. A few milliseconds. */
struct objects *mirror_snapshot(struct mirror *mirror, struct error *err);
