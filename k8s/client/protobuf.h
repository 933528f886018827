/*
 * Reads Kubernetes' protobuf form into JSON with the fields of kubernetes.proto. The API server
 * encodes each change that way for its own controllers, so one more such watch costs it little.
 */
#pragma once

#include "util/arena.h"
#include "util/error.h"

#include <jansson.h>
#include <stdbool.h>

bool protobuf_reads_kind(const char *kind);

/* Whether the bytes begin as an object in that form does. */
bool protobuf_is_object(const char *bytes, size_t size);

/* Each result lives in the arena, as that of scratch_parse. NULL on failure. */
const json_t *protobuf_read_object(struct arena *arena, const char *bytes, size_t size,
                                   struct error *err);

/* A watch's frame without its length, as {"type": ..., "object": ...}. */
const json_t *protobuf_read_event(struct arena *arena, const char *bytes, size_t size,
                                  struct error *err);
