/* A set of Kubernetes objects as JSON, filled from files or from a watch. Not thread-safe. */
#pragma once

#include "util/error.h"

#include <jansson.h>

struct objects;

struct objects *objects_create(void);
void objects_destroy(struct objects *objects);

/* Adds an object that has `kind`, or replaces the one of its name. Takes a reference of its own. */
int objects_put(struct objects *objects, json_t *object, struct error *err);

/* The namespace is "" for objects that have none. */
void objects_remove(struct objects *objects, const char *kind, const char *namespace,
                    const char *name);

/* Borrowed, or NULL. */
json_t *objects_get(const struct objects *objects, const char *kind, const char *namespace,
                    const char *name);

/* The objects of one kind by "namespace/name", for json_object_foreach. Borrowed; may be NULL. */
json_t *objects_of_kind(const struct objects *objects, const char *kind);

/* All objects that were read from files, in their order, as a borrowed array. */
json_t *objects_in_order(const struct objects *objects);
