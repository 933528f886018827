#include "proto/pb.h"

#include "util/map.h"

#include <stdlib.h>

void *pb_new(struct arena *arena, const ProtobufCMessageDescriptor *type)
{
    void *message = arena_alloc(arena, 1, type->sizeof_message);
    if (message)
        protobuf_c_message_init(type, message);
    return message;
}

uint8_t *pb_pack(struct arena *arena, const void *message, size_t *size)
{
    *size = protobuf_c_message_get_packed_size(message);
    uint8_t *bytes = arena_alloc(arena, *size, 1);
    if (bytes)
        protobuf_c_message_pack(message, bytes);
    return bytes;
}

static void *take(void *arena, size_t size)
{
    return arena_alloc(arena, size, 1);
}

static void keep(void *arena, void *memory)
{
    (void)arena;
    (void)memory;
}

void *pb_unpack(struct arena *arena, const ProtobufCMessageDescriptor *type, const uint8_t *bytes,
                size_t size)
{
    ProtobufCAllocator allocator = {take, keep, arena};
    return protobuf_c_message_unpack(type, &allocator, size, bytes);
}

void *pb_clone(struct arena *arena, const void *message)
{
    uint8_t *bytes = malloc(protobuf_c_message_get_packed_size(message) + 1);
    if (!bytes)
        return NULL;
    size_t size = protobuf_c_message_pack(message, bytes);
    void *copy = pb_unpack(arena, ((const ProtobufCMessage *)message)->descriptor, bytes, size);
    free(bytes);
    return copy;
}

struct hasher {
    ProtobufCBuffer buffer;
    uint64_t hash;
};

static void hash_more(ProtobufCBuffer *buffer, size_t size, const uint8_t *bytes)
{
    struct hasher *hasher = (struct hasher *)buffer;
    hasher->hash = hash_bytes(hasher->hash, bytes, size);
}

uint64_t pb_hash(uint64_t hash, const void *message)
{
    struct hasher hasher = {{hash_more}, hash};
    protobuf_c_message_pack_to_buffer(message, &hasher.buffer);
    return hasher.hash;
}
