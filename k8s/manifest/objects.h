/* A set of Kubernetes objects as JSON, filled from files or from a watch. Not thread-safe. */
#pragma once

#include "k8s/manifest/fields.h"
#include "k8s/manifest/kinds.h"
#include "k8s/manifest/packed.h"
#include "k8s/manifest/sources.h"

#include <jansson.h>

struct objects;

struct objects *objects_create(void);
void objects_destroy(struct objects *objects);

/* Hears of a key under which objects are found. */
typedef void objects_key_visitor(void *context, const char *key);

/* The same objects, for reading only, with each read told to `visit`. Release it with free(). */
struct objects *objects_view(const struct objects *objects, objects_key_visitor *visit,
                             void *context);

/* The keys of every read that could find this object. */
void objects_each_key(const json_t *object, objects_key_visitor *visit, void *context);

/* A new set of the same objects, without their sources. Or NULL. */
struct objects *objects_copy(const struct objects *objects);

/* Adds an object that has `kind`, or replaces the one of its name. Takes a reference of its own. */
int objects_put(struct objects *objects, json_t *object, struct error *err);

/*
 * The same, but keeps it packed. What is read of such an object is only lent until the next
 * release of the set's cache.
 */
int objects_put_packed(struct objects *objects, const json_t *object, struct error *err);
struct packed_cache *objects_cache(const struct objects *objects);

/* The namespace that an object is kept under, which is "" for a kind that has none. */
const char *object_scope(const json_t *object);

void objects_remove(struct objects *objects, const char *kind, const char *namespace,
                    const char *name);

/* Borrowed, or NULL. */
json_t *objects_get(const struct objects *objects, const char *kind, const char *namespace,
                    const char *name);

/* The objects of one kind by "namespace/name", for json_object_foreach. Borrowed; may be NULL. */
json_t *objects_of_kind(const struct objects *objects, const char *kind);

/* Those of every kind, by kind, with values that may be packed. A view does not tell of this. */
json_t *objects_by_kind(const struct objects *objects);

/* All objects that were read from files, in their order, as a borrowed array. */
json_t *objects_in_order(const struct objects *objects);

/*
 * The objects whose controller has this kind and name, by "Kind/creationTimestamp/name/revision".
 * Borrowed; may be NULL. A Namespace counts as the controller of its LimitRanges, and a claim as
 * that of the volumes that are kept for it.
 */
json_t *objects_owned_by(const struct objects *objects, const char *kind, const char *namespace,
                         const char *name);

/* The same with values that may be packed, for a caller that chooses among them by their keys. */
json_t *objects_owned_packed(const struct objects *objects, const char *kind, const char *namespace,
                             const char *name);

/* As objects_put for an object from a file, which may be of any kind and need have no name. */
int objects_append(struct objects *objects, json_t *object, struct error *err);

/* Where the objects were read. */
struct sources *objects_sources(const struct objects *objects);

/* Whether loading gave the object its "namespace" or "name", which its file does not state. */
bool objects_filled_in(const struct objects *objects, const json_t *object, const char *key);

/* A deep copy to edit and print, without the namespace or name that loading gave it. Or NULL. */
json_t *objects_as_written(const struct objects *objects, const json_t *object);

/* "shop.yaml:12: Deployment shop/cart", with the line of `value` if it is known. It may be NULL. */
struct origin {
    char text[640];
};
struct origin objects_origin(const struct objects *objects, const json_t *object,
                             const json_t *value);
