#include "k8s/client/scratch.h"

#include <stdlib.h>

/* jansson's allocator takes no context. This is set only between scratch_begin and scratch_end. */
static _Thread_local struct arena *current;

static void *allocate(size_t size)
{
    return current ? arena_alloc(current, size, 1) : malloc(size);
}

static void release(void *memory)
{
    if (!current)
        free(memory);
}

/* Before main, since jansson's allocator must not change once there are threads. */
__attribute__((constructor)) static void install(void)
{
    json_set_alloc_funcs(allocate, release);
}

void scratch_begin(struct arena *arena)
{
    current = arena;
}

void scratch_end(void)
{
    current = NULL;
}

const json_t *scratch_parse(struct arena *arena, const char *bytes, size_t size,
                            json_error_t *problem)
{
    *problem = (json_error_t){.text = "out of memory"};
    scratch_begin(arena);
    const json_t *document = arena ? json_loadb(bytes, size, JSON_ALLOW_NUL, problem) : NULL;
    scratch_end();
    return document;
}
