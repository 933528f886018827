/* Small jobs on text that is shown to people. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

static inline bool text_equal(const char *a, const char *b)
{
    return strcmp(a, b) == 0;
}

static inline bool text_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Replaces control characters and broken UTF-8 with '?', so the text cannot drive a terminal. */
void text_make_printable(char *text);

/* Finds the candidate that a word is most likely a misspelling of. Start as {.word = word}. */
struct suggestion {
    const char *word;
    const char *best; /* NULL while nothing is close */
    int distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

/* A short text by value, so that it can stand in a printf call: format_bytes(n).text */
struct phrase {
    char text[112];
};

/* ` (did you mean "BEST"?)`, or nothing. */
struct phrase suggestion_phrase(const struct suggestion *suggestion);

/* Three significant digits: "1.25 MB", "40 ms". */
struct phrase format_bytes(double bytes);
struct phrase format_seconds(double seconds);

/* "s" unless the count is 1. */
static inline const char *plural(long count)
{
    return count == 1 ? "" : "s";
}
