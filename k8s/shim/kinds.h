/* The kinds of object that the shim watches. */
#pragma once

#include <stdbool.h>

struct kind {
    const char *name;
    const char *api_version;
    const char *path; /* of all its objects */
    bool optional;    /* a custom resource, which may not be installed */
};

enum {
    KIND_COUNT = 14
};

extern const struct kind kinds[KIND_COUNT];

/* NULL for a kind that is not watched. */
const struct kind *kind_find(const char *name);
