/* A small HTTP server on libmicrohttpd. Each connection has a thread, so handlers may block. */
#pragma once

#include "util/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

struct http_call {
    void *context; /* the server's */
    const char *body;
    size_t size;
    FILE *out; /* takes the reply's body */
};

struct http_route {
    const char *method;
    const char *path; /* NULL ends a table */
    const char *content_type;
    /* Gives the status. With any but 200, the body is plain text. */
    int (*handle)(const struct http_call *call);
};

struct http_options {
    const char *name;    /* for the log */
    const char *address; /* HOST:PORT, [IPV6]:PORT or :PORT */
    bool loopback_only;
    const struct http_route *routes;
    void *context;
    size_t max_body;
    unsigned max_connections;
    unsigned idle_seconds;
};

struct http_server;

struct http_server *http_start(const struct http_options *options, struct error *err);

/* Waits for the handlers that are running. */
void http_stop(struct http_server *server);
