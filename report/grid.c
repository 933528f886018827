#include "report/grid.h"

#include "util/macros.h"

enum {
    GAP = 2,
    NARROWEST_WRAP = 24,
};

void grid_add(struct grid *grid, const char *const *cells)
{
    for (size_t i = 0; i < grid->columns; i++)
        ARENA_PUSH(grid->view->arena, grid->cells, grid->count, cells[i]);
}

static int characters(const char *text, size_t size)
{
    int count = 0;
    for (size_t i = 0; i < size; i++)
        count += (text[i] & 0xc0) != 0x80;
    return count;
}

static int column_width(const struct grid *grid, size_t column)
{
    int width = 0;
    for (size_t i = column + grid->columns; i < grid->count; i += grid->columns)
        width = MAX(width, characters(grid->cells[i], strlen(grid->cells[i])));
    return width ? MAX(width, (int)strlen(grid->cells[column])) : 0;
}

/* The bytes of the next piece that should stay on one line: an item of a list, else a word. */
static size_t piece_length(const char *text, int room)
{
    const char *comma = strstr(text, ", ");
    size_t length = comma ? (size_t)(comma - text) + 1 : strlen(text);
    return characters(text, length) <= room ? length : strcspn(text, " ");
}

static void print_wrapped(const struct view *view, const char *text, int margin)
{
    int room = view->report->width - margin;
    if (room < NARROWEST_WRAP) {
        fputs(text, view->out);
        return;
    }
    for (int used = 0; *text; text += *text == ' ') {
        size_t length = piece_length(text, room);
        int width = characters(text, length);
        if (used && used + 1 + width > room) {
            fprintf(view->out, "\n%*s", margin, "");
            used = 0;
        }
        fprintf(view->out, "%s%.*s", used ? " " : "", (int)length, text);
        used += (used > 0) + width;
        text += length;
    }
}

static void print_row(const struct grid *grid, const char *const *row, const int *widths,
                      int indent)
{
    int start = indent;
    int used = 0;
    for (size_t i = 0; i < grid->columns; i++) {
        if (widths[i] && *row[i]) {
            fprintf(grid->view->out, "%*s", start - used, "");
            if (i + 1 == grid->columns)
                print_wrapped(grid->view, row[i], start);
            else
                fputs(row[i], grid->view->out);
            used = start + characters(row[i], strlen(row[i]));
        }
        start += widths[i] ? widths[i] + GAP : 0;
    }
    fputc('\n', grid->view->out);
}

void grid_print(const struct grid *grid, int indent)
{
    int *widths = ARENA_NEW(grid->view->arena, int, grid->columns);
    if (!widths || arena_failed(grid->view->arena))
        return;
    for (size_t i = 0; i < grid->columns; i++)
        widths[i] = column_width(grid, i);
    for (size_t i = 0; i < grid->count; i += grid->columns)
        print_row(grid, grid->cells + i, widths, indent);
}
