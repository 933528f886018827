/* The one way that a user's text file is read: whole, within a limit, and decoded to UTF-8. */
#pragma once

#include "util/error.h"

#include <stddef.h>

enum {
    TEXT_FILE_MOST_BYTES = 256 * 1024 * 1024,
};

struct text_file {
    const char *name; /* for messages; borrowed */
    char *text;       /* valid UTF-8 with no byte-order mark, and no NUL but the last; free it */
    size_t size;
};

/* Reads a file, or standard input for "-". Errors name the file. */
int text_file_read(struct text_file *input, const char *path, struct error *err);

/* The same from a copy of bytes in UTF-8, UTF-16 or UTF-32. */
int text_file_from_bytes(struct text_file *input, const char *name, const void *bytes, size_t size,
                         struct error *err);

/* The line that a byte is on, from 1. */
int text_file_line(const struct text_file *input, size_t offset);
