#include "util/arena.h"

#include "util/macros.h"

#include <stdalign.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_BLOCK = 4096,
    LARGEST_BLOCK = 256 * 1024,
    FIRST_CAPACITY = 4,
};

/* Under AddressSanitizer each allocation has a block of its own, so that overruns are seen. */
#ifdef __SANITIZE_ADDRESS__
#define SHARE_BLOCKS false
#else
#define SHARE_BLOCKS true
#endif

struct block {
    struct block *next;
    alignas(max_align_t) char bytes[];
};

struct arena {
    struct block *blocks;
    char *next;
    size_t left;
    size_t block_size;
    bool failed;
};

struct arena *arena_create(void)
{
    struct arena *arena = calloc(1, sizeof *arena);
    if (arena)
        arena->block_size = FIRST_BLOCK;
    return arena;
}

void arena_destroy(struct arena *arena)
{
    if (!arena)
        return;
    while (arena->blocks) {
        struct block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
    free(arena);
}

static char *add_block(struct arena *arena, size_t size)
{
    struct block *block = calloc(1, sizeof *block + size);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    block->next = arena->blocks;
    arena->blocks = block;
    return block->bytes;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    if (!arena)
        return NULL;
    if (size && count > SIZE_MAX / 4 / size) {
        arena->failed = true;
        return NULL;
    }
    size_t bytes = MAX(count * size, 1);
    if (!SHARE_BLOCKS || bytes > arena->block_size / 4)
        return add_block(arena, bytes);
    bytes = roundup(bytes, alignof(max_align_t));
    if (bytes > arena->left) {
        arena->block_size = MIN(arena->block_size * 2, LARGEST_BLOCK);
        arena->next = add_block(arena, arena->block_size);
        arena->left = arena->next ? arena->block_size : 0;
        if (!arena->next)
            return NULL;
    }
    char *memory = arena->next;
    arena->next += bytes;
    arena->left -= bytes;
    return memory;
}

bool arena_failed(const struct arena *arena)
{
    return !arena || arena->failed;
}

void *arena_copy(struct arena *arena, const void *items, size_t count, size_t size)
{
    void *copy = arena_alloc(arena, count, size);
    if (copy && count)
        memcpy(copy, items, count * size);
    return copy;
}

char *arena_strdup(struct arena *arena, const char *text)
{
    return arena_copy(arena, text, strlen(text) + 1, 1);
}

char *arena_strndup(struct arena *arena, const char *text, size_t length)
{
    length = strnlen(text, length);
    char *copy = arena_alloc(arena, length + 1, 1);
    if (copy)
        memcpy(copy, text, length);
    return copy;
}

char *arena_vprintf(struct arena *arena, const char *format, va_list args)
{
    va_list again;
    va_copy(again, args);
    size_t size = (size_t)vsnprintf(NULL, 0, format, args) + 1;
    char *text = arena_alloc(arena, size, 1);
    if (text)
        vsnprintf(text, size, format, again);
    va_end(again);
    return text;
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = arena_vprintf(arena, format, args);
    va_end(args);
    return text;
}

bool arena_grow(struct arena *arena, void *items_address, size_t count, size_t size)
{
    bool full = count == 0 || (count >= FIRST_CAPACITY && powerof2(count));
    if (!full)
        return true;
    void *larger = arena_alloc(arena, MAX(count * 2, FIRST_CAPACITY), size);
    if (!larger)
        return false;
    void *items = NULL;
    memcpy(&items, items_address, sizeof items);
    if (count)
        memcpy(larger, items, count * size);
    memcpy(items_address, &larger, sizeof larger);
    return true;
}
