/* The nodes of a cluster, as servers for the follow engine. */
#pragma once

#include "proto/pb.h"
#include "solver/follow/engine.h"

/*
 * One for each node whose site has a location, with the CPU and memory that bound pods leave. Gives
 * their number, or -1 when there is none. Warns of the nodes that it leaves out.
 */
int follow_servers_of(const PbCluster *cluster, struct follow_server **servers, struct arena *arena,
                      struct error *err);
