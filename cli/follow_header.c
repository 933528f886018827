#include "cli/follow_header.h"

#include "util/macros.h"
#include "util/text.h"

#include <ctype.h>
#include <stdio.h>

#define MAX_TITLE_LINES 100
#define MAX_HEADER 16384
#define DELIMITERS ",;\t|"

/* In lower case, with only letters and digits. An earlier name wins over a later one. */
static const char *const headings[COLUMN_COUNT][10] = {
    [COLUMN_TIME] = {"time", "times", "timems", "timestamp", "timestampms", "datetime", "seconds",
                     "t"},
    [COLUMN_CLIENT] = {"client", "clientid", "vehicle", "vehicleid", "device", "deviceid", "user",
                       "userid", "id"},
    [COLUMN_LAT] = {"lat", "latitude", "latdeg", "latitudedeg"},
    [COLUMN_LON] = {"lon", "longitude", "lng", "long", "londeg", "longitudedeg"},
};

const char *column_name(enum column column)
{
    return headings[column][0];
}

static struct phrase letters_of(const char *text)
{
    struct phrase letters = {{0}};
    for (size_t length = 0; *text && length + 1 < sizeof letters.text; text++) {
        if (isalnum((unsigned char)*text))
            letters.text[length++] = (char)tolower((unsigned char)*text);
    }
    return letters;
}

struct header header_match(const struct csv_row *row)
{
    struct header header = {.repeated = -1, .width = row->count};
    for (int c = 0; c < COLUMN_COUNT; c++) {
        header.columns[c] = -1;
        for (const char *const *name = headings[c]; *name && header.columns[c] < 0; name++) {
            for (int i = 0; i < row->count; i++) {
                if (!text_equal(letters_of(row->fields[i]).text, *name))
                    continue;
                header.repeated = header.columns[c] < 0 ? header.repeated : c;
                header.columns[c] = i;
                header.milliseconds |= c == COLUMN_TIME && strstr(*name, "ms");
            }
        }
        header.found += header.columns[c] >= 0;
    }
    for (int i = 0; i < row->count; i++)
        header.dated |= text_equal(letters_of(row->fields[i]).text, "date");
    return header;
}

static struct header try_header(const char *line, size_t length, char delimiter)
{
    char copy[MAX_HEADER];
    struct csv_row row;
    struct error ignored;
    snprintf(copy, sizeof copy, "%.*s", (int)MIN(length, sizeof copy), line);
    if (csv_next(&(struct csv){copy, 1, delimiter}, &row, &ignored) < 0)
        row.count = 0;
    return header_match(&row);
}

int header_find(struct csv *csv, struct header *header, int *line, struct error *err)
{
    *header = (struct header){0};
    for (; *csv->at && csv->line <= MAX_TITLE_LINES && header->found < COLUMN_COUNT; csv->line++) {
        size_t length = strcspn(csv->at, "\n");
        for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
            struct header tried = try_header(csv->at, length, *delimiter);
            if (tried.found > header->found) {
                *header = tried;
                csv->delimiter = *delimiter;
                *line = csv->line;
            }
        }
        csv->at += length + (csv->at[length] != '\0');
    }
    if (header->found < 2) {
        *line = 0;
        return error_set(err, "no header: a line must name the columns, as in time,client,lat,lon");
    }
    for (int c = 0; c < COLUMN_COUNT; c++) {
        if (header->columns[c] < 0)
            return error_set(err, "the header has no column \"%s\"", headings[c][0]);
    }
    if (header->repeated >= 0)
        return error_set(err, "the header has the column \"%s\" twice",
                         headings[header->repeated][0]);
    return 0;
}
