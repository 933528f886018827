/* One connection to the API server, kept open between transfers. For one thread at a time. */
#pragma once

#include "k8s/client/buffer.h"
#include "k8s/client/config.h"

struct api_transfer {
    const char *method;
    const char *path;
    const char *token; /* may be NULL */
    const char *body;  /* may be NULL */
    const char *content_type;
    bool accepts_protobuf; /* as well as JSON */
    double timeout;

    /* If set, takes the body of a 2xx reply as it comes. -1 ends the transfer with `err`. */
    int (*receive)(void *context, const char *bytes, size_t size, struct error *err);
    void *context;

    int status;          /* 0 until the reply begins */
    double retry_after;  /* seconds, or 0 */
    struct buffer reply; /* any other body; the caller clears it */
};

struct connection;

/* Every transfer ends when `cancel_fd` becomes readable. NULL when memory runs out. */
struct connection *connection_create(const struct api_config *config, int cancel_fd);
void connection_destroy(struct connection *connection);

/* 0 when a whole reply came, whatever its status. */
int connection_run(struct connection *connection, struct api_transfer *transfer, struct error *err);
