/* Builds JSON from libyaml's events, which leaves the limits on depth and aliases to us. */
#include "k8s/manifest/documents.h"

#include "k8s/manifest/fields.h"
#include "util/macros.h"
#include "util/text.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <yaml.h>

enum {
    /* Aliases may add this many values, and ALIAS_FACTOR for each byte of the file. */
    ALIAS_ALLOWANCE = 1000000,
    ALIAS_FACTOR = 2,
    BYTES_PER_VALUE = 16,
};

struct reader {
    yaml_parser_t parser;
    yaml_event_t event;
    const struct text_file *input;
    struct sources *sources;
    json_t *anchors; /* name -> [value, weight, height] */
    int64_t weight;  /* the values so far, were aliases copied */
    int deepest;
    struct error *err;
};

static bool one_of(const char *text, const char *words)
{
    size_t length = strlen(text);
    for (const char *at = words; *at; at += strcspn(at, " ") + 1) {
        if (strncmp(at, text, length) == 0 && at[length] == ' ' && !strchr(text, ' '))
            return true;
    }
    return false;
}

/* NULL if the text is no number. */
static json_t *plain_number(const char *text)
{
    char digits[64];
    size_t length = 0;
    for (; *text && length + 1 < sizeof digits; text++) {
        if (*text != '_')
            digits[length++] = *text;
    }
    digits[length] = '\0';
    if (*text)
        return NULL;

    char *end;
    bool prefixed = length > 2 && digits[0] == '0' && (digits[1] == 'o' || digits[1] == 'b');
    errno = 0;
    long long integer =
        prefixed ? strtoll(digits + 2, &end, digits[1] == 'o' ? 8 : 2) : strtoll(digits, &end, 0);
    if (!*end && !errno)
        return json_integer(integer);
    double real = strtod(digits, &end);
    bool decimal = strspn(digits, "0123456789+-.eE") == length;
    return !*end && decimal && isfinite(real) ? json_real(real) : NULL;
}

json_t *documents_plain_scalar(const char *text)
{
    if (!*text)
        return json_null();
    if (strchr("~nNyYtTfFoO", *text) && strnlen(text, 6) < 6) {
        if (one_of(text, "~ null Null NULL "))
            return json_null();
        if (one_of(text, "y Y yes Yes YES true True TRUE on On ON "))
            return json_true();
        if (one_of(text, "n N no No NO false False FALSE off Off OFF "))
            return json_false();
    }
    json_t *number = strchr("0123456789+-.", *text) ? plain_number(text) : NULL;
    return number ? number : json_string_nocheck(text);
}

static int current_line(const struct reader *reader)
{
    return (int)reader->event.start_mark.line + 1;
}

static int refuse(struct reader *reader, const char *why)
{
    return error_set(reader->err, "%s:%d: %s", reader->input->name, current_line(reader), why);
}

/* What commonly lies behind libyaml's complaint. */
static const char *hint(const struct reader *reader)
{
    const char *line = reader->input->text;
    for (size_t i = 0; i < reader->parser.problem_mark.line && strchr(line, '\n'); i++)
        line = strchr(line, '\n') + 1;
    size_t length = strcspn(line, "\n");
    if (line[strspn(line, " ")] == '\t')
        return "; indent with spaces, not tabs";
    if (memmem(line, length, "\xc2\xa0", 2))
        return "; the line has a no-break space";
    /* Such a key is plain text, which libyaml minds only at the next true key. */
    if (memmem(reader->input->text, (size_t)(line - reader->input->text), ":\xc2\xa0", 3))
        return "; an earlier line has a no-break space after its colon";
    if (text_starts_with(line, "```"))
        return "; remove the Markdown fence";
    return memmem(line, length, "{{", 2) ? "; render the template first" : "";
}

static int advance(struct reader *reader)
{
    yaml_parser_t *parser = &reader->parser;
    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(parser, &reader->event))
        return 0;
    if (!parser->problem)
        return error_no_memory(reader->err);
    if (parser->error == YAML_READER_ERROR)
        return error_set(reader->err, "%s:%d: invalid YAML: %s", reader->input->name,
                         text_file_line(reader->input, parser->problem_offset), parser->problem);
    char context[128] = "";
    if (parser->context)
        snprintf(context, sizeof context, " %s from line %zu", parser->context,
                 parser->context_mark.line + 1);
    return error_set(reader->err, "%s:%zu: invalid YAML: %s%s%s", reader->input->name,
                     parser->problem_mark.line + 1, parser->problem, context, hint(reader));
}

static int descend(struct reader *reader, int depth)
{
    reader->deepest = MAX(reader->deepest, depth);
    if (depth <= DOCUMENT_MOST_DEPTH)
        return 0;
    return error_set(reader->err, "%s:%d: nested deeper than the limit of %d", reader->input->name,
                     current_line(reader), DOCUMENT_MOST_DEPTH);
}

static int read_alias(struct reader *reader, int depth, json_t **value)
{
    const char *name = (const char *)reader->event.data.alias.anchor;
    const json_t *anchor = json_object_get(reader->anchors, name);
    if (!anchor)
        return error_set(reader->err, "%s:%d: the alias *%s has no finished anchor before it",
                         reader->input->name, current_line(reader), name);
    reader->weight += json_integer_value(json_array_get(anchor, 1));
    if (reader->weight > ALIAS_ALLOWANCE + ALIAS_FACTOR * (int64_t)reader->input->size)
        return refuse(reader, "aliases expand to more than the limit of a million values");
    *value = json_incref(json_array_get(anchor, 0));
    return descend(reader, depth + (int)json_integer_value(json_array_get(anchor, 2)));
}

static json_t *new_scalar(struct reader *reader)
{
    const char *text = (const char *)reader->event.data.scalar.value;
    const char *tag = (const char *)reader->event.data.scalar.tag;
    size_t length = reader->event.data.scalar.length;
    bool typed = reader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    if (tag)
        typed = text_equal(tag, YAML_INT_TAG) || text_equal(tag, YAML_FLOAT_TAG) ||
                text_equal(tag, YAML_BOOL_TAG) || text_equal(tag, YAML_NULL_TAG);
    reader->weight += (int64_t)length / BYTES_PER_VALUE;
    return typed ? documents_plain_scalar(text) : json_stringn_nocheck(text, length);
}

static int read_value(struct reader *reader, int depth, int line, json_t **value);

static int read_items(struct reader *reader, int depth, json_t *array)
{
    while (advance(reader) == 0) {
        if (reader->event.type == YAML_SEQUENCE_END_EVENT)
            return 0;
        json_t *item;
        if (read_value(reader, depth + 1, current_line(reader), &item) < 0)
            return -1;
        if (json_array_append_new(array, item) < 0)
            return error_no_memory(reader->err);
    }
    return -1;
}

/* "<<": what the mapping says itself wins, and then the earlier of several sources. */
static int merge(struct reader *reader, json_t *object, json_t *source)
{
    EACH_ITEM (item, source) {
        if (merge(reader, object, item) < 0)
            return -1;
    }
    if (json_is_array(source))
        return 0;
    if (!json_is_object(source))
        return refuse(reader, "the merge key << takes a mapping or a list of mappings");
    return json_object_update_missing(object, source) < 0 ? error_no_memory(reader->err) : 0;
}

static int add_member(struct reader *reader, json_t *object, const char *key, json_t *value,
                      int line)
{
    const json_t *earlier = json_object_get(object, key);
    if (earlier && text_equal(key, "kind"))
        return error_set(reader->err, "%s:%d: a second \"kind\": is a --- missing above?",
                         reader->input->name, line);
    if (earlier && !json_equal(earlier, value) &&
        sources_warn(reader->sources, line, "\"%s\" is given twice: the later one counts", key) < 0)
        return error_no_memory(reader->err);
    return json_object_set_nocheck(object, key, value) < 0 ? error_no_memory(reader->err) : 0;
}

static int read_member(struct reader *reader, int depth, json_t *object, json_t **merged)
{
    int line = current_line(reader);
    if (reader->event.type != YAML_SCALAR_EVENT && reader->event.type != YAML_ALIAS_EVENT)
        return refuse(reader, "a key must be plain text; if this is a template, render it first");
    yaml_event_t event = {0};
    json_t *named = NULL;
    json_t *value = NULL;
    int result = 0;
    if (reader->event.type == YAML_ALIAS_EVENT || reader->event.data.scalar.anchor) {
        result = read_value(reader, depth + 1, line, &named);
    } else {
        event = reader->event;
        reader->event = (yaml_event_t){0};
    }
    struct scalar_buffer buffer;
    const char *key = event.type ? (char *)event.data.scalar.value : field_scalar(named, &buffer);
    if (result == 0 && !key)
        result = refuse(reader, "a key must be plain text");
    if (result == 0 && (advance(reader) < 0 || read_value(reader, depth + 1, line, &value) < 0))
        result = -1;
    if (result == 0 && text_equal(key, "<<")) {
        *merged = *merged ? *merged : json_array();
        result = json_array_append(*merged, value) < 0 ? error_no_memory(reader->err) : 0;
    } else if (result == 0) {
        result = add_member(reader, object, key, value, line);
    }
    yaml_event_delete(&event);
    json_decref(named);
    json_decref(value);
    return result;
}

static int read_members(struct reader *reader, int depth, json_t *object)
{
    json_t *merged = NULL;
    int result = advance(reader);
    while (result == 0 && reader->event.type != YAML_MAPPING_END_EVENT)
        result = read_member(reader, depth, object, &merged) < 0 ? -1 : advance(reader);
    if (result == 0 && merged)
        result = merge(reader, object, merged);
    json_decref(merged);
    return result;
}

static int read_content(struct reader *reader, int depth, int line, json_t **value)
{
    yaml_event_type_t type = reader->event.type;
    if (type == YAML_SCALAR_EVENT)
        *value = new_scalar(reader);
    else
        *value = type == YAML_SEQUENCE_START_EVENT ? json_array() : json_object();
    reader->weight++;
    if (!*value || sources_mark(reader->sources, *value, line) < 0)
        return error_no_memory(reader->err);
    if (descend(reader, depth) < 0)
        return -1;
    if (type == YAML_SEQUENCE_START_EVENT)
        return read_items(reader, depth, *value);
    return type == YAML_MAPPING_START_EVENT ? read_members(reader, depth, *value) : 0;
}

static int read_anchored(struct reader *reader, int depth, int line, const char *anchor,
                         json_t **value)
{
    char *name = strdup(anchor);
    int64_t weight = reader->weight;
    int deepest = reader->deepest;
    reader->deepest = depth;
    int result = name ? read_content(reader, depth, line, value) : error_no_memory(reader->err);
    if (result == 0) {
        json_t *entry = json_pack("[OIi]", *value, (json_int_t)(reader->weight - weight),
                                  reader->deepest - depth);
        if (json_object_set_new(reader->anchors, name, entry) < 0)
            result = error_no_memory(reader->err);
    }
    reader->deepest = MAX(reader->deepest, deepest);
    free(name);
    return result;
}

/* Reads the value that the current event begins. `line` is that of its key, if it has one. */
static int read_value(struct reader *reader, int depth, int line, json_t **value)
{
    const yaml_event_t *event = &reader->event;
    const yaml_char_t *anchor = NULL;
    if (event->type == YAML_SCALAR_EVENT)
        anchor = event->data.scalar.anchor;
    else if (event->type == YAML_SEQUENCE_START_EVENT)
        anchor = event->data.sequence_start.anchor;
    else if (event->type == YAML_MAPPING_START_EVENT)
        anchor = event->data.mapping_start.anchor;

    int result;
    *value = NULL;
    if (event->type == YAML_ALIAS_EVENT)
        result = read_alias(reader, depth, value);
    else if (anchor)
        result = read_anchored(reader, depth, line, (const char *)anchor, value);
    else
        result = read_content(reader, depth, line, value);
    if (result < 0) {
        json_decref(*value);
        *value = NULL;
    }
    return result;
}

static int read_stream(struct reader *reader, json_t *documents)
{
    while (advance(reader) == 0) {
        if (reader->event.type == YAML_STREAM_END_EVENT)
            return 0;
        if (reader->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        json_t *document;
        json_object_clear(reader->anchors);
        if (advance(reader) < 0 || read_value(reader, 0, current_line(reader), &document) < 0)
            return -1;
        if (!json_is_null(document) && json_array_append_new(documents, document) < 0)
            return error_no_memory(reader->err);
    }
    return -1;
}

int documents_read_yaml(const struct text_file *input, struct sources *sources, json_t *documents,
                        struct error *err)
{
    struct reader reader = {.input = input, .sources = sources, .err = err};
    if (!yaml_parser_initialize(&reader.parser))
        return error_no_memory(err);
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)input->text, input->size);
    reader.anchors = json_object();
    int result = reader.anchors ? read_stream(&reader, documents) : error_no_memory(err);
    json_decref(reader.anchors);
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    return result;
}
