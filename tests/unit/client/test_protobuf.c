/* The recordings are a real API server's, made by e2e/record_watches.py. */
#include "k8s/client/frames.h"
#include "k8s/client/protobuf.h"
#include "k8s/discover/live.h"
#include "k8s/translate/schema.h"
#include "k8s/translate/translate.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"
#include "util/text.h"

#include <stdio.h>

enum {
    EXPIRY = 3 /* the last event, after a Pod, a ReplicaSet and a Deployment */
};

static int collect(void *objects, const char *type, const json_t *object, struct error *err)
{
    (void)err;
    assert_string_equal(type, json_array_size(objects) == EXPIRY ? "ERROR" : "ADDED");
    return json_array_append_new(objects, json_deep_copy(object));
}

/* The objects of a recording, which comes in pieces of this size. A new reference. */
static json_t *recorded(const char *form, size_t piece)
{
    char bytes[4096];
    struct error err;
    snprintf(bytes, sizeof bytes, "tests/fuzz/seeds/watch/recorded.%s", form);
    FILE *file = fopen(bytes, "rb");
    require(file && piece <= sizeof bytes);
    struct frames frames = {.event = collect, .context = json_array()};
    for (size_t size; (size = fread(bytes, 1, piece, file)) > 0;)
        assert_ok(frames_feed(&frames, bytes, size, &err), &err);
    assert_int_equal(json_array_size(frames.context), EXPIRY + 1);
    buffer_clear(&frames.partial);
    fclose(file);
    return frames.context;
}

/* All that the shim takes from an object of a watch, as text to free. */
static char *taken_from(const json_t *object)
{
    json_t *slim = translate_slim(object, object_kind(object));
    require(slim && live_amend(slim, object) == 0);
    const json_t *template = FIELD(object, "spec", "template");
    json_t *taken = json_pack("[o O? O? O? O?]", slim, FIELD(object, "metadata", "resourceVersion"),
                              FIELD(template, "spec", "schedulingGates"), FIELD(object, "code"),
                              FIELD(object, "message"));
    char *text = json_dumps(taken, JSON_SORT_KEYS);
    json_decref(taken);
    require(text);
    return text;
}

TEST(protobuf_gives_the_cache_what_json_does_however_it_is_cut)
{
    json_t *expected = recorded("json", 4096);
    static const size_t pieces[] = {1, 2, 3, 5, 100, 4096};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        json_t *actual = recorded("protobuf", pieces[i]);
        for (size_t at = 0; at <= EXPIRY; at++) {
            char *texts[] = {taken_from(json_array_get(actual, at)),
                             taken_from(json_array_get(expected, at))};
            assert_string_equal(texts[0], texts[1]);
            free(texts[0]);
            free(texts[1]);
        }
        json_decref(actual);
    }
    json_decref(expected);
}

/* Notes each row of the schema by its address: as its name, or as true once a record has had it. */
static void note_rows(const struct field *fields, const json_t *record, json_t *rows)
{
    for (const struct field *field = fields; field && field->name; field++) {
        char key[32];
        snprintf(key, sizeof key, "%p", (const void *)field);
        const json_t *value = FIELD(record, field->name);
        if (value || !FIELD(rows, key))
            json_object_set_new(rows, key, value ? json_true() : json_string(field->name));
        note_rows(field->fields, value, rows);
        EACH_ITEM (item, value)
            note_rows(field->fields, item, rows);
    }
}

/* Or a field that is added to the schema alone would be in lists, and missing from changes. */
TEST(the_recording_has_every_field_of_the_schema)
{
    json_t *objects = recorded("protobuf", 4096);
    json_t *rows = json_object();
    for (size_t at = 0; at < EXPIRY; at++) {
        const json_t *object = json_array_get(objects, at);
        assert_true(protobuf_reads_kind(object_kind(object)));
        note_rows(schema_of(object_kind(object)), object, rows);
    }
    EACH_MEMBER (row, rows) {
        const char *name = field_text(row.value);
        /* The API server drops these without an alpha feature gate. */
        if (*name && !text_equal(name, "schedulingGroup") && !text_equal(name, "workloadRef"))
            fail_msg("no recorded object has %s", name);
    }
    json_decref(rows);
    json_decref(objects);
}

#define BYTES(literal) literal, sizeof(literal) - 1

TEST(broken_utf8_does_not_lose_the_object)
{
    struct error err;
    struct arena *arena = arena_create();
    const json_t *status = protobuf_read_object(
        arena, BYTES("k8s\0\x0a\x08\x12\x06Status\x12\x06\x1a\x04no\xff!"), &err);
    assert_string_equal(FIELD_TEXT(status, "message"), "no?!");
    arena_destroy(arena);
}

TEST(a_frame_that_is_no_event_ends_the_stream)
{
    static const struct {
        const char *bytes;
        size_t size;
        const char *cause;
    } cases[] = {
        {BYTES("\0\0\0\0"), "no watch event"},
        {BYTES("\0\0\0\x02\x12\x7f"), "no watch event"},
        {BYTES("\0\0\0\x06\x12\x04\x0a\x02{}"), "no object of a kind that was asked for"},
        {BYTES("\0\0\0\x10\x12\x0e\x0a\x0ck8s\0\x0a\x06\x12\x04Node"), "no object of a kind"},
        {BYTES("\0\0\0\x12\x12\x10\x0a\x0ek8s\0\x0a\x05\x12\x03Pod\x12\x01\xff"), "no Pod"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        struct frames frames = {0};
        assert_int_equal(frames_feed(&frames, cases[i].bytes, cases[i].size, &err), -1);
        assert_contains(err.text, cases[i].cause);
        buffer_clear(&frames.partial);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(protobuf_gives_the_cache_what_json_does_however_it_is_cut),
        cmocka_unit_test(the_recording_has_every_field_of_the_schema),
        cmocka_unit_test(broken_utf8_does_not_lose_the_object),
        cmocka_unit_test(a_frame_that_is_no_event_ends_the_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
