#include "rpc/wire.h"

#include <errno.h>
#include <grpc/byte_buffer_reader.h>
#include <string.h>
#include <unistd.h>

enum {
    CERTIFICATE_REFRESH_SECONDS = 10,
};

grpc_byte_buffer *wire_encode(const void *message)
{
    grpc_slice slice = grpc_slice_malloc(protobuf_c_message_get_packed_size(message));
    protobuf_c_message_pack(message, GRPC_SLICE_START_PTR(slice));
    grpc_byte_buffer *buffer = grpc_raw_byte_buffer_create(&slice, 1);
    grpc_slice_unref(slice);
    return buffer;
}

void *wire_decode(grpc_byte_buffer *buffer, const ProtobufCMessageDescriptor *type,
                  struct arena *arena)
{
    grpc_byte_buffer_reader reader;
    if (!buffer || !grpc_byte_buffer_reader_init(&reader, buffer))
        return NULL;
    grpc_slice slice = grpc_byte_buffer_reader_readall(&reader);
    void *message = pb_unpack(arena, type, GRPC_SLICE_START_PTR(slice), GRPC_SLICE_LENGTH(slice));
    grpc_slice_unref(slice);
    grpc_byte_buffer_reader_destroy(&reader);
    return message;
}

gpr_timespec wire_after(double seconds)
{
    gpr_timespec span = gpr_time_from_micros((int64_t)(seconds * 1e6), GPR_TIMESPAN);
    return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), span);
}

/* gRPC would take a missing file in silence and then fail every handshake. */
static int check_file(const char *path, struct error *err)
{
    if (!path)
        return error_set(err, "mutual TLS needs a certificate, a key and a CA");
    return access(path, R_OK) < 0 ? error_set(err, "%s: %s", path, strerror(errno)) : 0;
}

grpc_tls_credentials_options *wire_tls_options(const char *cert, const char *key, const char *ca,
                                               struct error *err)
{
    if (check_file(cert, err) < 0 || check_file(key, err) < 0 || check_file(ca, err) < 0)
        return NULL;
    grpc_tls_certificate_provider *files = grpc_tls_certificate_provider_file_watcher_create(
        key, cert, ca, CERTIFICATE_REFRESH_SECONDS);
    grpc_tls_credentials_options *options = grpc_tls_credentials_options_create();
    grpc_tls_credentials_options_set_certificate_provider(options, files);
    grpc_tls_credentials_options_watch_root_certs(options);
    grpc_tls_credentials_options_watch_identity_key_cert_pairs(options);
    grpc_tls_certificate_provider_release(files);
    return options;
}
