#include "util/text.h"

#include "util/macros.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    LONGEST_WORD = 80,
};

/* The bytes of the printable character at `at`, or 0. */
static int printable_length(const unsigned char *at)
{
    if (at[0] < 0x80)
        return at[0] >= ' ' && at[0] != 0x7f;
    if (at[0] < 0xc2 || at[0] > 0xf4)
        return 0;
    int length = 2 + (at[0] >= 0xe0) + (at[0] >= 0xf0);
    unsigned code = at[0] & (0x7fU >> length);
    for (int i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    static const unsigned least[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= least[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

void text_make_printable(char *text)
{
    while (*text) {
        int length = printable_length((const unsigned char *)text);
        if (length == 0)
            *text++ = '?';
        text += length;
    }
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Edits from a to b, ignoring case; swapping two neighbours is one edit. */
static int edit_distance(const char *a, int a_length, const char *b, int b_length)
{
    unsigned char d[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (int i = 0; i <= a_length; i++) {
        for (int j = 0; j <= b_length; j++) {
            int best = i + j;
            if (i && j) {
                best = MIN(d[i - 1][j], d[i][j - 1]) + 1;
                best = MIN(best, d[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = MIN(best, d[i - 2][j - 2] + 1);
            d[i][j] = (unsigned char)best;
        }
    }
    return d[a_length][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    int length = (int)strnlen(suggestion->word, LONGEST_WORD + 1);
    int other = (int)strnlen(candidate, LONGEST_WORD + 1);
    int allowed = length < 6 ? 1 : 2;
    if (length > LONGEST_WORD || other > LONGEST_WORD || abs(length - other) > allowed)
        return;
    int distance = edit_distance(suggestion->word, length, candidate, other);
    if (distance <= allowed && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

struct phrase suggestion_phrase(const struct suggestion *suggestion)
{
    struct phrase phrase = {""};
    if (suggestion->best)
        snprintf(phrase.text, sizeof phrase.text, " (did you mean \"%s\"?)", suggestion->best);
    return phrase;
}

static struct phrase format_scaled(double amount, const char *const *units, size_t unit_count)
{
    size_t unit = 0;
    for (; fabs(amount) >= 999.5 && unit + 1 < unit_count; unit++)
        amount /= 1000;
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, fabs(amount) < 999.5 ? "%.3g %s" : "%.0f %s", amount,
             units[unit]);
    return phrase;
}

struct phrase format_bytes(double bytes)
{
    static const char *const units[] = {"B", "KB", "MB", "GB", "TB", "PB"};
    return format_scaled(bytes, units, COUNT_OF(units));
}

struct phrase format_seconds(double seconds)
{
    static const char *const units[] = {"us", "ms", "s"};
    return seconds == 0 ? (struct phrase){"0 s"}
                        : format_scaled(seconds * 1e6, units, COUNT_OF(units));
}
