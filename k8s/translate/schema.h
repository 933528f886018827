/*
 * The fields that Stowage reads of each kind: one table for checking files and slimming watches.
 * Those of a Pod, a ReplicaSet or a Deployment must also be in k8s/client/kubernetes.proto.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

enum shape {
    SHAPE_TEXT,
    SHAPE_INTEGER,
    SHAPE_BOOLEAN,
    SHAPE_TEXT_LIST,
    SHAPE_TEXT_MAP,
    SHAPE_ANY,   /* checked by what reads it */
    SHAPE_TABLE, /* a mapping whose values are checked by what reads them */
    SHAPE_RECORD,
    SHAPE_RECORD_LIST,
};

struct field {
    const char *name; /* NULL ends a table */
    enum shape shape;
    const struct field *fields; /* of a record */
    const char *const *choices; /* for text; ends in NULL */
    /* Which items of a list, or members of a table, are worth keeping. NULL: all. */
    bool (*keep)(const char *key, const json_t *value);
    bool required;
};

/* NULL for a kind that translation does not read. */
const struct field *schema_of(const char *kind);
