/* The server's gRPC methods. Their context is a `struct engine`. */
#pragma once

#include "rpc/server.h"

/* Ends in NULL. */
extern const struct rpc_method *const server_methods[];
