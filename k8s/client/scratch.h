/*
 * JSON that lives in an arena, for watch events and the extender's requests. A malloc and a free
 * for each value, in a heap that the cache has left full of holes, cost more than the parsing.
 */
#pragma once

#include "util/arena.h"

#include <jansson.h>

/*
 * What this thread makes with jansson between these two calls lives in the arena. Afterwards, only
 * read it: never change it, release it, or keep a part of it.
 */
void scratch_begin(struct arena *arena);
void scratch_end(void);

/* As json_loadb, between those two calls. */
const json_t *scratch_parse(struct arena *arena, const char *bytes, size_t size,
                            json_error_t *problem);
