#include "cli/follow_csv.h"

#include "util/macros.h"
#include "util/text.h"

/* Also the spaces that do not break or show, which text picks up on its way through a browser. */
static const char *const spaces[] = {" ",      "\t",     "\u00a0", "\u202f",
                                     "\u2009", "\u200b", "\u3000", "\ufeff"};

static size_t space_at(const char *text, char delimiter)
{
    if ((unsigned char)*text > ' ' && (unsigned char)*text < 0x80)
        return 0;
    for (size_t i = 0; *text != delimiter && i < COUNT_OF(spaces); i++) {
        if (text_starts_with(text, spaces[i]))
            return strlen(spaces[i]);
    }
    return 0;
}

static char *skip_spaces(char *text, char delimiter)
{
    for (size_t size; (size = space_at(text, delimiter));)
        text += size;
    return text;
}

static char *trim(char *field)
{
    field = skip_spaces(field, '\0');
    char *end = field;
    for (char *at = field; *at; at = skip_spaces(at, '\0'))
        end = ++at;
    *end = '\0';
    return field;
}

/* Copies what is between the quotes at csv->at to the opening one's place, and gives its end. */
static char *unquote(struct csv *csv)
{
    char *to = csv->at++;
    for (; *csv->at; csv->at++) {
        if (*csv->at == '"' && *++csv->at != '"')
            return to;
        csv->line += *csv->at == '\n';
        *to++ = *csv->at;
    }
    return NULL;
}

int csv_next(struct csv *csv, struct csv_row *row, struct error *err)
{
    const char stops[] = {csv->delimiter, '\n', '\0'};
    row->line = csv->line;
    row->count = 0;
    if (!*csv->at)
        return 0;
    for (int index = 0;; index++) {
        char *field = csv->at = skip_spaces(csv->at, csv->delimiter);
        bool quoted = *field == '"';
        char *end = quoted ? unquote(csv) : field + strcspn(field, stops);
        if (!end)
            return error_set(err, "a quote is never closed");
        csv->at = quoted ? skip_spaces(csv->at, csv->delimiter) : end;
        char stop = *csv->at;
        if (stop && !strchr(stops, stop))
            return error_set(err, "text follows a closing quote; write a quote in a field as \"\"");
        csv->at += stop != '\0';
        *end = '\0';
        field = trim(field);
        if (index < CSV_MAX_FIELDS)
            row->fields[index] = field;
        else if (*field)
            return error_set(err, "more than %d columns", CSV_MAX_FIELDS);
        if (*field)
            row->count = index + 1;
        if (stop != csv->delimiter) {
            csv->line++;
            return 1;
        }
    }
}
