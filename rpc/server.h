/* A small gRPC server on the C core: a table of methods with plain, blocking handlers. */
#pragma once

#include "proto/pb.h"

#include <grpc/status.h>

/* One message and its answer. */
struct rpc_request {
    void *context;       /* the server's */
    const void *message; /* unpacked, and not yet validated */
    struct arena *arena; /* holds the message, and lives until the reply is sent */
    void *reply;         /* the handler sets it, unless it fails */
    void *stream;     /* the handler's own, kept between the messages of one call; NULL at first */
    struct error err; /* the status message of a failure */
};

struct rpc_method {
    const char *path; /* "/package.Service/Method" */
    const ProtobufCMessageDescriptor *request_type;
    /* Runs on several threads at once. Any status but OK ends the call. */
    grpc_status_code (*handle)(struct rpc_request *request);
    /* Both sides stream, and each request gets one reply. */
    bool streams;
    /* May be NULL. Frees request.stream when the call ends, if it was set. */
    void (*end_stream)(void *stream);
    /* The most calls at once, so that slow ones cannot take every thread. 0 for no limit. */
    int max_calls;
};

struct rpc_server_options {
    const char *address;                     /* "unix:PATH" or "HOST:PORT" */
    const char *tls_cert, *tls_key, *tls_ca; /* files: all three for mutual TLS, or none */
    bool insecure;                           /* allows plain text beyond loopback */
    const struct rpc_method *const *methods; /* ends in NULL */
    void *context;
};

struct rpc_server;

/* Listens and serves on threads of its own. NULL on failure. */
struct rpc_server *rpc_server_start(const struct rpc_server_options *options, struct error *err);

/* The TCP port, which tells what port 0 became. */
int rpc_server_port(const struct rpc_server *server);

/* Cancels all calls, waits for their handlers, and frees the server. */
void rpc_server_stop(struct rpc_server *server);
