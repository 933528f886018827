#include "cli/follow_trace.h"

#include "cli/command.h"
#include "cli/follow_csv.h"
#include "cli/follow_values.h"
#include "proto/pb.h"
#include "util/macros.h"
#include "util/map.h"
#include "util/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_CLIENTS 100000
#define MAX_TITLE_LINES 100
#define MAX_HEADER 16384
#define DELIMITERS ",;\t|"

enum column {
    COLUMN_TIME,
    COLUMN_CLIENT,
    COLUMN_LAT,
    COLUMN_LON,
    COLUMN_COUNT,
};

/* In lower case, with only the letters. An earlier name wins over a later one. */
static const char *const headings[COLUMN_COUNT][10] = {
    [COLUMN_TIME] = {"time", "times", "timems", "timestamp", "timestampms", "datetime", "seconds",
                     "t"},
    [COLUMN_CLIENT] = {"client", "clientid", "vehicle", "vehicleid", "device", "deviceid", "user",
                       "userid", "id"},
    [COLUMN_LAT] = {"lat", "latitude", "latdeg", "latitudedeg"},
    [COLUMN_LON] = {"lon", "longitude", "lng", "long", "londeg", "longitudedeg"},
};

struct header {
    int columns[COLUMN_COUNT]; /* -1 when it is missing */
    int found;
    int repeated; /* a column that stands twice, or -1 */
    int width;
    bool milliseconds;
    bool dated; /* it has a column "date" too */
};

/* A row whose time is still text: how to read that depends on all the coordinates. */
struct entry {
    const char *time;
    int track;
    struct fix fix;
};

struct reader {
    struct trace *trace;
    struct arena *arena, *scratch;
    struct csv csv;
    struct header header;
    struct map clients;
    struct entry *entries;
    bool points, commas; /* the decimal marks of the coordinates */
    int line;            /* to blame, or 0 */
};

static struct phrase letters_of(const char *text)
{
    struct phrase letters = {{0}};
    for (size_t length = 0; *text && length + 1 < sizeof letters.text; text++) {
        if (isalnum((unsigned char)*text))
            letters.text[length++] = (char)tolower((unsigned char)*text);
    }
    return letters;
}

static struct header match_header(const struct csv_row *row)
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
    return match_header(&row);
}

/* The header is the first line that names all columns. It also tells the delimiter. */
static int find_header(struct reader *reader, struct error *err)
{
    struct csv *csv = &reader->csv;
    struct header *best = &reader->header;
    for (; *csv->at && csv->line <= MAX_TITLE_LINES && best->found < COLUMN_COUNT; csv->line++) {
        size_t length = strcspn(csv->at, "\n");
        for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
            struct header header = try_header(csv->at, length, *delimiter);
            if (header.found > best->found) {
                *best = header;
                csv->delimiter = *delimiter;
                reader->line = csv->line;
            }
        }
        csv->at += length + (csv->at[length] != '\0');
    }
    if (best->found < 2) {
        reader->line = 0;
        return error_set(err, "no header: a line must name the columns, as in time,client,lat,lon");
    }
    for (int c = 0; c < COLUMN_COUNT; c++) {
        if (best->columns[c] < 0)
            return error_set(err, "the header has no column \"%s\"", headings[c][0]);
    }
    if (best->repeated >= 0)
        return error_set(err, "the header has the column \"%s\" twice",
                         headings[best->repeated][0]);
    return 0;
}

static int find_track(struct reader *reader, const char *client, struct error *err)
{
    struct trace *trace = reader->trace;
    int index = map_get_index(&reader->clients, client);
    if (index >= 0)
        return index;
    if (trace->track_count == MAX_CLIENTS)
        return error_set(err, "more than %d clients", MAX_CLIENTS);
    struct track track = {.client = arena_strdup(reader->arena, client)};
    if (!track.client || map_put_index(&reader->clients, client, trace->track_count) < 0 ||
        ARENA_PUSH(reader->arena, trace->tracks, trace->track_count, track) < 0)
        return error_no_memory(err);
    return trace->track_count - 1;
}

static int read_cells(struct reader *reader, const struct csv_row *row, struct error *err)
{
    const char *cells[COLUMN_COUNT];
    struct entry entry = {.fix.line = row->line};
    if (row->count > reader->header.width)
        return error_set(err, "%d fields, but the header has %d; quote a field that has a \"%c\"",
                         row->count, reader->header.width, reader->csv.delimiter);
    for (int c = 0; c < COLUMN_COUNT; c++) {
        cells[c] =
            reader->header.columns[c] < row->count ? row->fields[reader->header.columns[c]] : "";
        if (!*cells[c])
            return error_set(err, "%s is empty", headings[c][0]);
    }
    if (value_degrees(cells[COLUMN_LAT], 90, "NS", &entry.fix.location.lat, err) < 0)
        return error_wrap(err, "lat");
    if (value_degrees(cells[COLUMN_LON], 180, "EW", &entry.fix.location.lon, err) < 0)
        return error_wrap(err, "lon");
    reader->points |= strchr(cells[COLUMN_LAT], '.') || strchr(cells[COLUMN_LON], '.');
    reader->commas |= strchr(cells[COLUMN_LAT], ',') || strchr(cells[COLUMN_LON], ',');
    entry.time = cells[COLUMN_TIME];
    entry.track = find_track(reader, cells[COLUMN_CLIENT], err);
    if (entry.track < 0)
        return -1;
    reader->trace->tracks[entry.track].count++;
    if (ARENA_PUSH(reader->scratch, reader->entries, reader->trace->fix_count, entry) < 0)
        return error_no_memory(err);
    return 0;
}

static int read_rows(struct reader *reader, struct error *err)
{
    struct csv_row row;
    for (int more; (more = csv_next(&reader->csv, &row, err));) {
        reader->line = row.line;
        if (more < 0)
            return -1;
        if (row.count == 0 || read_cells(reader, &row, err) == 0)
            continue;
        /* Comments, and the header again where files were joined. */
        struct header again = match_header(&row);
        bool is_header = memcmp(again.columns, reader->header.columns, sizeof again.columns) == 0;
        if (!is_header && row.fields[0][0] != '#')
            return -1;
    }
    reader->line = 0;
    return reader->trace->fix_count ? 0 : error_set(err, "no rows below the header");
}

static int read_times(struct reader *reader, struct error *err)
{
    char decimal_mark = (char)(reader->points == reader->commas ? '\0'
                               : reader->points                 ? '.'
                                                                : ',');
    struct moment first = {0};
    double earliest = 0;
    for (int i = 0; i < reader->trace->fix_count; i++) {
        struct entry *entry = &reader->entries[i];
        struct moment moment;
        reader->line = entry->fix.line;
        if (value_moment(entry->time, decimal_mark, &moment, err) < 0)
            return error_wrap(err, "time");
        first = i == 0 ? moment : first;
        if (moment.form != first.form)
            return error_set(err, "time: \"%.40s\" is not of the same form as the first, \"%.40s\"",
                             entry->time, reader->entries[0].time);
        if (moment.form == MOMENT_TIME_OF_DAY && reader->header.dated)
            return error_set(
                err, "the date has a column of its own; put it in time, as in 2025-03-31T14:05:09");
        entry->fix.time = moment.whole - first.whole + (moment.fraction - first.fraction);
        earliest = fmin(earliest, entry->fix.time);
    }
    /* As seconds since 1970, these would be after the year 5000. */
    double per_second = first.whole > 1e17   ? 1e9
                        : first.whole > 1e14 ? 1e6
                        : first.whole > 1e11 ? 1e3
                                             : 1;
    if (reader->header.milliseconds && first.form == MOMENT_NUMBER)
        per_second = 1e3;
    for (int i = 0; i < reader->trace->fix_count; i++) {
        struct fix *fix = &reader->entries[i].fix;
        reader->line = fix->line;
        fix->time = round((fix->time - earliest) / per_second * 1e6) / 1e6;
        if (!(fix->time < 1e10))
            return error_set(err, "time: the trace would span more than 300 years");
    }
    reader->line = 0;
    return 0;
}

static int fix_compare(const void *left, const void *right)
{
    const struct fix *a = left;
    const struct fix *b = right;
    return a->time != b->time ? COMPARE(a->time, b->time) : COMPARE(a->line, b->line);
}

static int track_compare(const void *left, const void *right)
{
    return strcmp(((const struct track *)left)->client, ((const struct track *)right)->client);
}

/* Sorts a track and keeps the last row of each time. Gives a line that it overrides, or 0. */
static int tidy_track(struct track *track)
{
    int kept = 0;
    int overridden = 0;
    qsort(track->fixes, track->count, sizeof *track->fixes, fix_compare);
    for (int i = 0; i < track->count; i++) {
        const struct fix *fix = &track->fixes[i];
        bool repeats = i + 1 < track->count && fix[1].time == fix->time;
        if (!repeats)
            track->fixes[kept++] = *fix;
        else if (location_distance(fix->location, fix[1].location) > 0)
            overridden = fix->line;
    }
    track->count = kept;
    return overridden;
}

static int build_tracks(struct reader *reader, const char *name)
{
    struct trace *trace = reader->trace;
    struct fix *steps = ARENA_NEW(reader->scratch, struct fix, trace->fix_count);
    int step_count = 0;
    int overridden = 0;
    for (int t = 0; t < trace->track_count; t++) {
        trace->tracks[t].fixes = ARENA_NEW(reader->arena, struct fix, trace->tracks[t].count);
        trace->tracks[t].count = 0;
        if (!steps || !trace->tracks[t].fixes)
            return -1;
    }
    for (int i = 0; i < trace->fix_count; i++) {
        struct track *track = &trace->tracks[reader->entries[i].track];
        track->fixes[track->count++] = reader->entries[i].fix;
    }
    qsort(trace->tracks, trace->track_count, sizeof *trace->tracks, track_compare);
    for (struct track *track = trace->tracks; track < trace->tracks + trace->track_count; track++) {
        int line = tidy_track(track);
        overridden = overridden ? overridden : line;
        trace->seconds = fmax(trace->seconds, track->fixes[track->count - 1].time);
        for (int i = 1; i < track->count; i++)
            steps[step_count++].time = track->fixes[i].time - track->fixes[i - 1].time;
    }
    qsort(steps, step_count, sizeof *steps, fix_compare);
    trace->interval = step_count ? round(steps[(step_count - 1) / 2].time * 1e6) / 1e6 : 0;
    if (overridden)
        command_warn(NULL, pb_text(arena_printf(reader->scratch,
                                                "%s:%d: a later row has this client elsewhere at "
                                                "the same time; of such rows the last counts",
                                                name, overridden)));
    return 0;
}

int trace_read(struct trace *trace, struct text_file *file, struct arena *arena, struct error *err)
{
    struct reader reader = {.trace = trace,
                            .arena = arena,
                            .scratch = arena_create(),
                            .csv = {.at = file->text, .line = 1}};
    *trace = (struct trace){0};
    int result = 0;
    if (find_header(&reader, err) < 0 || read_rows(&reader, err) < 0 ||
        read_times(&reader, err) < 0)
        result = reader.line ? error_wrap(err, "%s:%d", file->name, reader.line)
                             : error_wrap(err, "%s", file->name);
    else if (build_tracks(&reader, file->name) < 0)
        result = error_no_memory(err);
    map_clear(&reader.clients);
    arena_destroy(reader.scratch);
    return result;
}
