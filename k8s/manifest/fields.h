/* Reading fields of JSON objects. Each function takes NULL, and null counts as absent. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/* The value at a path of keys, borrowed, or NULL: FIELD(pod, "metadata", "name"). */
#define FIELD(value, ...) field_at(value, (const char *const[]){__VA_ARGS__, NULL})
/* The same for a string. "" when there is none. */
#define FIELD_TEXT(value, ...) field_text(FIELD(value, __VA_ARGS__))

json_t *field_at(const json_t *value, const char *const *path);
const char *field_text(const json_t *value);
int64_t field_integer(const json_t *value, int64_t fallback);

/* Whether an array has this string. */
bool field_lists(const json_t *array, const char *text);

/* The first object of an array whose `key` is `text`, or NULL. */
json_t *field_find(const json_t *array, const char *key, const char *text);

/* The key as the object has it in any letter case, or else `key` itself. */
const char *field_spelling(const json_t *object, const char *key);

/* The object under a key, which is added if it is absent. NULL for NULL, or without memory. */
json_t *object_member(json_t *object, const char *key);

/* A string as it is, and a number or boolean spelt out in `buffer`. NULL for anything else. */
struct scalar_buffer {
    char text[32];
};
const char *field_scalar(const json_t *value, struct scalar_buffer *buffer);

/* The same for equal values, whatever the order of their members. */
uint64_t field_hash(const json_t *value);

const char *object_kind(const json_t *object);
const char *object_name(const json_t *object);
const char *object_namespace(const json_t *object);

/* The digits of its creationTimestamp as one number, which is larger for a newer object. */
int64_t object_creation(const json_t *object);

/* The entry of ownerReferences that names the object's controller, or NULL. */
json_t *object_controller(const json_t *object);

/* The number that a controller gave to a revision of its template, or "". */
const char *object_revision(const json_t *object);

/* Whether a pod's object is Ready and not terminating, as a Service's endpoint must be. */
bool pod_is_ready(const json_t *pod);

/* Loops over an array or an object with variables of their own. */
#define EACH_ITEM(item, array)                                                                     \
    for (struct field_cursor item##_at = {(json_t *)(array), 0, NULL}; item##_at.container;        \
         item##_at.container = NULL)                                                               \
        for (json_t * (item); ((item) = json_array_get(item##_at.container, item##_at.index));     \
             item##_at.index++)
#define EACH_MEMBER(name, object)                                                                  \
    for (struct member name = member_first(object); (name).key; member_next(&(name)))

struct field_cursor {
    json_t *container;
    size_t index;
    void *iterator;
};

struct member {
    const char *key;
    json_t *value;
    struct field_cursor at;
};

struct member member_first(const json_t *object);
void member_next(struct member *member);
