/* Memory that is freed all at once. An arena belongs to one thread at a time. */
#pragma once

#include "util/error.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

struct arena;

struct arena *arena_create(void);
void arena_destroy(struct arena *arena);

/* Zeroed memory, also for a count of 0. NULL when there is none, or when `arena` is NULL. */
void *arena_alloc(struct arena *arena, size_t count, size_t size);
#define ARENA_NEW(arena, type, count) ((type *)arena_alloc(arena, count, sizeof(type)))

/* Whether any allocation has failed, so that one test can follow a run of them. */
bool arena_failed(const struct arena *arena);

void *arena_copy(struct arena *arena, const void *items, size_t count, size_t size);
char *arena_strdup(struct arena *arena, const char *text);
char *arena_strndup(struct arena *arena, const char *text, size_t length);
char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
char *arena_vprintf(struct arena *arena, const char *format, va_list args) PRINTF_LIKE(2, 0);

/*
 * Appends to an array that began as NULL and has only grown this way, and gives 0 or -1. The
 * capacity follows from the count, so a pointer and a count are all that the array needs.
 */
#define ARENA_PUSH(arena, items, count, ...)                                                       \
    (arena_grow(arena, &(items), count, sizeof *(items))                                           \
         ? ((items)[count] = (__VA_ARGS__), (count)++, 0)                                          \
         : -1)
bool arena_grow(struct arena *arena, void *items_address, size_t count, size_t size);
