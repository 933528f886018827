/* Cuts a watch's bytes, which arrive in pieces of any size, into its events. */
#pragma once

#include "k8s/client/buffer.h"

#include <jansson.h>

enum {
    FRAMES_MAX_BYTES = 16 << 20
};

struct frames {
    /* `object` lasts only for the call, so copy what you keep. Gives 0, or -1 to end the stream. */
    int (*event)(void *context, const char *type, const json_t *object, struct error *err);
    void *context;
    struct buffer partial; /* the frame so far; buffer_clear it at the end */
};

/*
 * Calls `event` for each frame that these bytes complete: a line of JSON, or protobuf after its
 * length. After -1 the stream is of no more use.
 */
int frames_feed(struct frames *frames, const char *bytes, size_t size, struct error *err);
