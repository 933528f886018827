/* grpc.health.v1, as a server and as a probe. */
#pragma once

#include "rpc/server.h"

/* The server as a whole always serves; stowage.v1.Scheduler does once it has a cluster. */
extern const struct rpc_method health_method;

/* Asks the server that listens as `options` say. */
int health_probe(const struct rpc_server_options *options, struct error *err);
