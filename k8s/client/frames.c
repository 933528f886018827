#include "k8s/client/frames.h"

#include "k8s/client/protobuf.h"
#include "k8s/client/scratch.h"
#include "k8s/client/trim.h"
#include "util/macros.h"

#include <arpa/inet.h>
#include <string.h>

enum {
    LENGTH_BYTES = sizeof(uint32_t)
};

/* A length is big-endian, so it begins with a byte that no JSON has. */
static bool begins_length(char byte)
{
    return (unsigned char)byte < '\t';
}

/* What a protobuf frame lacks of its length, or else of its end. */
static size_t protobuf_missing(const struct buffer *frame)
{
    uint32_t length = 0;
    if (frame->size >= LENGTH_BYTES)
        memcpy(&length, frame->bytes, LENGTH_BYTES);
    return (size_t)ntohl(length) + LENGTH_BYTES - frame->size;
}

static const json_t *read_line(struct arena *arena, struct buffer *line, struct error *err)
{
    json_error_t problem;
    size_t size = trim_managed_fields(line->bytes, line->size);
    const json_t *event = scratch_parse(arena, line->bytes, size, &problem);
    if (!event)
        error_format(err, "a watch event is not JSON: %s", problem.text);
    return event;
}

static int deliver(struct frames *frames, bool protobuf, struct error *err)
{
    struct buffer *frame = &frames->partial;
    if (frame->size == 1 || (frame->size == 2 && *frame->bytes == '\r'))
        return 0;
    struct arena *arena = arena_create();
    const json_t *event = protobuf ? protobuf_read_event(arena, frame->bytes + LENGTH_BYTES,
                                                         frame->size - LENGTH_BYTES, err)
                                   : read_line(arena, frame, err);
    const char *type = json_string_value(json_object_get(event, "type"));
    const json_t *object = json_object_get(event, "object");
    int result = !event ? -1
                 : type && json_is_object(object)
                     ? frames->event(frames->context, type, object, err)
                     : error_set(err, "a watch event lacks its type or object");
    arena_destroy(arena);
    return result;
}

int frames_feed(struct frames *frames, const char *bytes, size_t size, struct error *err)
{
    struct buffer *frame = &frames->partial;
    for (size_t taken = 0; size > 0; bytes += taken, size -= taken) {
        bool protobuf = begins_length(*(frame->size ? frame->bytes : bytes));
        const char *line_end = protobuf ? NULL : memchr(bytes, '\n', size);
        taken = protobuf   ? MIN(protobuf_missing(frame), size)
                : line_end ? (size_t)(line_end - bytes) + 1
                           : size;
        if (buffer_append(frame, bytes, taken, FRAMES_MAX_BYTES, err) < 0)
            return -1;
        if (protobuf ? protobuf_missing(frame) > 0 : !line_end)
            continue;
        if (deliver(frames, protobuf, err) < 0)
            return -1;
        frame->size = 0;
    }
    return 0;
}
