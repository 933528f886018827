/* The Follower service: one follow engine for each stream. It needs no context. */
#pragma once

#include "rpc/server.h"

extern const struct rpc_method follow_method;
