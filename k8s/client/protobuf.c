#include "k8s/client/protobuf.h"

#include "k8s/client/scratch.h"
#include "kubernetes.pb-c.h"
#include "proto/pb.h"
#include "util/macros.h"
#include "util/text.h"

#include <time.h>

static const char magic[] = "k8s"; /* with its NUL */

static const ProtobufCMessageDescriptor *type_of(const char *kind)
{
    static const ProtobufCMessageDescriptor *const types[] = {
        &kubernetes__pod__descriptor,
        &kubernetes__replica_set__descriptor,
        &kubernetes__deployment__descriptor,
        &kubernetes__status__descriptor,
    };
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (text_equal(types[i]->short_name, kind))
            return types[i];
    }
    return NULL;
}

bool protobuf_reads_kind(const char *kind)
{
    return type_of(kind);
}

bool protobuf_is_object(const char *bytes, size_t size)
{
    return size >= sizeof magic && memcmp(bytes, magic, sizeof magic) == 0;
}

/* Protobuf clients can store broken UTF-8, which JSON cannot hold. */
static json_t *text_value(char *bytes, size_t size)
{
    json_t *text = json_stringn(pb_text(bytes), size);
    for (size_t i = 0; !text && i < size; i++)
        bytes[i] = (char)(bytes[i] & 0x80 ? '?' : bytes[i]);
    return text ? text : json_stringn(bytes, size);
}

static json_t *time_value(const Kubernetes__Time *stamp)
{
    char text[64];
    struct tm utc;
    time_t seconds = (time_t)stamp->seconds;
    if (seconds == 0 || !gmtime_r(&seconds, &utc))
        return NULL;
    return json_stringn(text, strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%SZ", &utc));
}

static void add_fields(json_t *record, const ProtobufCMessage *message);

static json_t *message_value(const ProtobufCMessage *message)
{
    if (!message)
        return NULL;
    if (message->descriptor == &kubernetes__time__descriptor)
        return time_value((const Kubernetes__Time *)message);
    if (message->descriptor == &kubernetes__quantity__descriptor)
        return json_string(((const Kubernetes__Quantity *)message)->text);
    if (message->descriptor == &kubernetes__int_or_string__descriptor) {
        const Kubernetes__IntOrString *either = (const Kubernetes__IntOrString *)message;
        return either->is_text ? json_string(either->text) : json_integer(either->number);
    }
    json_t *record = json_object();
    add_fields(record, message);
    return record;
}

/* The value at `index` of those that begin at `values`. */
static json_t *value_at(const ProtobufCFieldDescriptor *field, const void *values, size_t index)
{
    switch (field->type) {
    case PROTOBUF_C_TYPE_STRING: {
        char *text = ((char *const *)values)[index];
        return text_value(text, strlen(text));
    }
    case PROTOBUF_C_TYPE_BYTES: {
        ProtobufCBinaryData bytes = ((const ProtobufCBinaryData *)values)[index];
        return text_value((char *)bytes.data, bytes.len);
    }
    case PROTOBUF_C_TYPE_BOOL:
        return json_boolean(((const protobuf_c_boolean *)values)[index]);
    case PROTOBUF_C_TYPE_INT32:
        return json_integer(((const int32_t *)values)[index]);
    case PROTOBUF_C_TYPE_INT64:
        return json_integer(((const int64_t *)values)[index]);
    case PROTOBUF_C_TYPE_MESSAGE:
        return message_value(((ProtobufCMessage *const *)values)[index]);
    default:
        return NULL;
    }
}

static const void *member_at(const ProtobufCMessage *message, unsigned offset)
{
    return (const char *)message + offset;
}

static json_t *map_value(ProtobufCMessage *const *entries, size_t count)
{
    json_t *map = json_object();
    for (size_t i = 0; i < count; i++) {
        const ProtobufCFieldDescriptor *key = entries[i]->descriptor->fields, *value = key + 1;
        json_object_set_new(map, *(char *const *)member_at(entries[i], key->offset),
                            value_at(value, member_at(entries[i], value->offset), 0));
    }
    return map;
}

static bool is_map(const ProtobufCFieldDescriptor *field)
{
    const ProtobufCMessageDescriptor *entry = field->descriptor;
    return entry && entry->n_fields == 2 && text_equal(entry->fields[1].name, "value") &&
           text_equal(entry->fields[0].name, "key");
}

static json_t *repeated_value(const ProtobufCMessage *message,
                              const ProtobufCFieldDescriptor *field)
{
    size_t count = *(const size_t *)member_at(message, field->quantifier_offset);
    const void *values = *(void *const *)member_at(message, field->offset);
    if (count == 0)
        return NULL;
    if (is_map(field))
        return map_value(values, count);
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, value_at(field, values, i));
    return list;
}

static bool is_zero(const json_t *value)
{
    return json_is_false(value) || (json_is_integer(value) && json_integer_value(value) == 0) ||
           (json_is_string(value) && json_string_length(value) == 0);
}

/* NULL for a field that JSON would leave out. */
static json_t *field_value(const ProtobufCMessage *message, const ProtobufCFieldDescriptor *field)
{
    if (field->label == PROTOBUF_C_LABEL_REPEATED)
        return repeated_value(message, field);
    bool in_oneof = field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF;
    if (in_oneof && *(const uint32_t *)member_at(message, field->quantifier_offset) != field->id)
        return NULL;
    json_t *value = value_at(field, member_at(message, field->offset), 0);
    bool stated = in_oneof || field->type == PROTOBUF_C_TYPE_MESSAGE;
    return stated || !is_zero(value) ? value : NULL;
}

static void add_fields(json_t *record, const ProtobufCMessage *message)
{
    for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->descriptor->fields[i];
        json_t *value = field_value(message, field);
        if (value && text_equal(field->name, "embedded"))
            json_object_update(record, value);
        else if (value)
            json_object_set_new_nocheck(record, field->name, value);
    }
}

static const ProtobufCMessage *unpack_object(struct arena *arena, const char *bytes, size_t size,
                                             struct error *err)
{
    const Kubernetes__Envelope *envelope =
        protobuf_is_object(bytes, size)
            ? pb_unpack(arena, &kubernetes__envelope__descriptor,
                        (const uint8_t *)bytes + sizeof magic, size - sizeof magic)
            : NULL;
    const ProtobufCMessageDescriptor *type =
        envelope && envelope->type_meta ? type_of(envelope->type_meta->kind) : NULL;
    const ProtobufCMessage *object =
        type ? pb_unpack(arena, type, envelope->raw.data, envelope->raw.len) : NULL;
    if (!object)
        error_format(err, "the API server sent protobuf that is no %s",
                     type ? type->short_name : "object of a kind that was asked for");
    return object;
}

static json_t *object_value(const ProtobufCMessage *object)
{
    json_t *record = json_object();
    json_object_set_new_nocheck(record, "kind", json_string(object->descriptor->short_name));
    add_fields(record, object);
    return record;
}

/* Only the arena is asked whether memory ran out, since jansson takes NULL in place of any value.
 */
static const json_t *end_scratch(const struct arena *arena, const json_t *result, struct error *err)
{
    scratch_end();
    if (!arena_failed(arena))
        return result;
    error_no_memory(err);
    return NULL;
}

const json_t *protobuf_read_object(struct arena *arena, const char *bytes, size_t size,
                                   struct error *err)
{
    const ProtobufCMessage *object = unpack_object(arena, bytes, size, err);
    if (!object)
        return NULL;
    scratch_begin(arena);
    return end_scratch(arena, object_value(object), err);
}

const json_t *protobuf_read_event(struct arena *arena, const char *bytes, size_t size,
                                  struct error *err)
{
    const Kubernetes__WatchEvent *event =
        pb_unpack(arena, &kubernetes__watch_event__descriptor, (const uint8_t *)bytes, size);
    if (!event || !event->object) {
        error_format(err, "the API server sent protobuf that is no watch event");
        return NULL;
    }
    ProtobufCBinaryData raw = event->object->raw;
    const ProtobufCMessage *object = unpack_object(arena, (const char *)raw.data, raw.len, err);
    if (!object)
        return NULL;
    scratch_begin(arena);
    json_t *result = json_object();
    json_object_set_new_nocheck(result, "type", json_string(event->type));
    json_object_set_new_nocheck(result, "object", object_value(object));
    return end_scratch(arena, result, err);
}
