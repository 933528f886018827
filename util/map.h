/* A hash map from text to a pointer or an index. It borrows its keys. A zeroed map is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct map_entry {
    const char *key;
    uint64_t hash;
    union {
        void *value;
        int index;
    };
};

struct map {
    struct map_entry *entries;
    size_t capacity;
    size_t count;
};

/* Frees the table, not the keys or values, and leaves an empty map. */
void map_clear(struct map *map);

/* Adds or replaces. -1 when memory runs out. */
int map_put(struct map *map, const char *key, void *value);
int map_put_index(struct map *map, const char *key, int index);

/* NULL and -1 stand for an absent key. */
void *map_get(const struct map *map, const char *key);
int map_get_index(const struct map *map, const char *key);

/* Gives the value that was there, or NULL. */
void *map_remove(struct map *map, const char *key);

/* The next entry, in no useful order, or NULL. Start `cursor` at 0 and leave the map unchanged. */
struct map_entry *map_next(const struct map *map, size_t *cursor);

/* FNV-1a, continued from `hash`; start with HASH_START. The same on every machine. */
#define HASH_START UINT64_C(0xcbf29ce484222325)
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size);
