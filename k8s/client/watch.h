/* Follows one kind of object: lists it in pages, watches it, and recovers from every failure. */
#pragma once

#include "k8s/client/client.h"

struct watch {
    const char *path;           /* such as "/api/v1/pods" */
    const char *label_selector; /* may be NULL */
    const char *field_selector; /* may be NULL */
    bool protobuf;              /* changes may come with only the fields of kubernetes.proto */
    bool optional;         /* while the kind is not installed or is forbidden, there are none */
    double absent_seconds; /* how often to ask for it meanwhile; 0 stands for 5 */

    /* Objects are borrowed. A failure leads to a new list. */
    int (*put)(void *context, const json_t *object, struct error *err);
    void (*remove)(void *context, const json_t *object);
    /* A list has ended, and an object is gone unless its uid is a key of `uids`. */
    int (*listed)(void *context, const json_t *uids, struct error *err);
    void (*failed)(void *context, const char *why);
    void *context;
};

/* Returns when the client is cancelled. */
void watch_run(struct api *api, const struct watch *watch);
