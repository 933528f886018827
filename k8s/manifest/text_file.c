#include "k8s/manifest/text_file.h"

#include "util/macros.h"
#include "util/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static const char UTF8_MARK[] = "\xef\xbb\xbf";

int text_file_line(const struct text_file *input, size_t offset)
{
    int line = 1;
    for (size_t i = 0; i < MIN(offset, input->size); i++)
        line += input->text[i] == '\n';
    return line;
}

/* By the byte-order mark, or else by the zeros around a first character of ASCII. */
static const char *detect_encoding(const struct text_file *input)
{
    const unsigned char *b = (const unsigned char *)input->text;
    if (input->size < 2)
        return "UTF-8";
    if (input->size >= 4 && !b[0] && !b[1] && b[3])
        return "UTF-32BE";
    bool little = (b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1]);
    if (little)
        return input->size >= 4 && !b[2] && !b[3] ? "UTF-32LE" : "UTF-16LE";
    return (b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1]) ? "UTF-16BE" : "UTF-8";
}

static bool plain_ascii(const struct text_file *input)
{
    unsigned char seen = 0;
    for (size_t i = 0; i < input->size; i++)
        seen |= (unsigned char)input->text[i];
    return seen < 0x80;
}

/* From UTF-8 too, which checks it. */
static int convert(struct text_file *input, const char *encoding, struct error *err)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return error_set(err, "%s: cannot decode %s: save it as UTF-8", input->name, encoding);
    size_t room = input->size + input->size / 2 + 4;
    char *text = malloc(room + 1);
    char *from = input->text;
    char *to = text;
    size_t left = input->size;
    if (text)
        iconv(converter, &from, &left, &to, &room);
    iconv_close(converter);
    if (!text)
        return error_no_memory(err);
    unsigned char stopped_at = (unsigned char)*from;
    *to = '\0';
    free(input->text);
    input->text = text;
    input->size = (size_t)(to - text);
    if (left)
        return error_set(err, "%s:%d: byte 0x%02X is not valid %s: save the file as UTF-8",
                         input->name, text_file_line(input, input->size), stopped_at, encoding);
    return 0;
}

/* Drops the marks that begin the file, or a line where files were joined. Makes a lone CR an LF. */
static void tidy(struct text_file *input)
{
    char *to = input->text;
    for (const char *from = input->text; *from;) {
        if (*from == UTF8_MARK[0] && (to == input->text || to[-1] == '\n') &&
            text_starts_with(from, UTF8_MARK)) {
            from += strlen(UTF8_MARK);
        } else if (*from == '\r') {
            from += from[1] == '\r' && from[2] == '\n' ? 3 : 1 + (from[1] == '\n');
            *to++ = '\n';
        } else {
            *to++ = *from++;
        }
    }
    *to = '\0';
    input->size = (size_t)(to - input->text);
}

static int decode(struct text_file *input, struct error *err)
{
    if (input->size > TEXT_FILE_MOST_BYTES)
        return error_set(err, "%s: larger than the limit of %d MiB", input->name,
                         TEXT_FILE_MOST_BYTES >> 20);
    if (text_starts_with(input->text, "\x1f\x8b") || text_starts_with(input->text, "PK\3\4"))
        return error_set(err, "%s: the file is compressed: unpack it first", input->name);
    const char *encoding = detect_encoding(input);
    bool ready = text_equal(encoding, "UTF-8") && plain_ascii(input);
    if (!ready && convert(input, encoding, err) < 0)
        return -1;
    if (strlen(input->text) < input->size)
        return error_set(err, "%s:%d: a NUL byte: this is not a text file in one encoding",
                         input->name, text_file_line(input, strlen(input->text)));
    if (!ready || strchr(input->text, '\r'))
        tidy(input);
    return 0;
}

static int discard(struct text_file *input)
{
    free(input->text);
    input->text = NULL;
    return -1;
}

/* Stops just past the limit. */
static int read_all(struct text_file *input, FILE *file, struct error *err)
{
    struct stat status;
    size_t room = 65536;
    if (fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode))
        room = (size_t)status.st_size + 1;
    if (room > TEXT_FILE_MOST_BYTES + 1) {
        input->size = room;
        return 0;
    }
    for (;; room = MIN(room * 2, TEXT_FILE_MOST_BYTES + 1)) {
        char *larger = realloc(input->text, room + 1);
        if (!larger)
            return error_no_memory(err);
        input->text = larger;
        input->size += fread(input->text + input->size, 1, room - input->size, file);
        input->text[input->size] = '\0';
        if (ferror(file))
            return error_set(err, "%s: %s", input->name, strerror(errno));
        if (input->size < room || input->size > TEXT_FILE_MOST_BYTES)
            return 0;
    }
}

int text_file_read(struct text_file *input, const char *path, struct error *err)
{
    bool standard = text_equal(path, "-");
    *input = (struct text_file){.name = standard ? "stdin" : path};
    FILE *file = standard ? stdin : fopen(path, "rbe");
    if (!file)
        return error_set(err, "%s: %s", path, strerror(errno));
    int result = read_all(input, file, err);
    if (!standard)
        fclose(file);
    return result < 0 || decode(input, err) < 0 ? discard(input) : 0;
}

int text_file_from_bytes(struct text_file *input, const char *name, const void *bytes, size_t size,
                         struct error *err)
{
    *input = (struct text_file){name, calloc(size + 1, 1), size};
    if (!input->text)
        return error_no_memory(err);
    if (size)
        memcpy(input->text, bytes, size);
    return decode(input, err) < 0 ? discard(input) : 0;
}
