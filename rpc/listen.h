/* Opens a gRPC server's port, and keeps plain text off the network. */
#pragma once

#include "rpc/server.h"

#include <grpc/grpc.h>

/* Gives the TCP port, or -1. For a unix socket, sets `lock` to a file to close after the server. */
int rpc_listen(grpc_server *server, const struct rpc_server_options *options, int *lock,
               struct error *err);
