/* A blocking gRPC client for protobuf-c messages. Any number of threads may share one. */
#pragma once

#include "proto/pb.h"

#include <grpc/status.h>

/* PEM files for mutual TLS, reread when they change. Set all three, or none for plain text. */
struct rpc_client_tls {
    const char *cert;
    const char *key;
    const char *ca;
};

struct rpc_client;

/* `address` is unix:PATH or HOST:PORT, and `tls` may be NULL. The server need not be up yet. */
struct rpc_client *rpc_client_create(const char *address, const struct rpc_client_tls *tls,
                                     struct error *err);

/* Ends every call in progress and fails all later ones. */
void rpc_client_cancel(struct rpc_client *client);

/* No call or stream may be open. */
void rpc_client_destroy(struct rpc_client *client);

struct rpc_exchange {
    const char *method; /* "/package.Service/Method"; unused on a stream */
    const void *request;
    const ProtobufCMessageDescriptor *reply_type;
    double timeout;        /* seconds */
    bool wait_for_server;  /* otherwise a server that is down fails the call at once */
    grpc_status_code code; /* the outcome */
};

/* The reply, in `arena`. NULL on failure, with `exchange->code` and the server's message. */
void *rpc_client_call(struct rpc_client *client, struct rpc_exchange *exchange, struct arena *arena,
                      struct error *err);

/* A two-way stream on which each request has one reply. It belongs to one thread at a time. */
struct rpc_client_stream;

/* The first exchange waits for the server, within its timeout. NULL when memory runs out. */
struct rpc_client_stream *rpc_client_open(struct rpc_client *client, const char *method);

/* As rpc_client_call. After a failure the stream can only be closed. */
void *rpc_client_send(struct rpc_client_stream *stream, struct rpc_exchange *exchange,
                      struct arena *arena, struct error *err);

void rpc_client_close(struct rpc_client_stream *stream);
