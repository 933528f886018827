/* The messages of follow.proto, and the checks that they get before the engine sees them. */
#pragma once

#include "proto/pb.h"
#include "stowage/v1/follow.pb-c.h"

PB_DECLARE(FollowSlot, follow_slot)
PB_DECLARE(FollowSetup, follow_setup)
PB_DECLARE(FollowServer, follow_server)
PB_DECLARE(FollowWeights, follow_weights)
PB_DECLARE(FollowClient, follow_client)
PB_DECLARE(FollowRequest, follow_request)
PB_DECLARE(FollowDecision, follow_decision)
PB_DECLARE(FollowAssignment, follow_assignment)
PB_DECLARE(FollowMigration, follow_migration)

/* Everything that can be judged without the stream's past, but for whether it is the `first`. */
int follow_check_slot(const PbFollowSlot *slot, bool first, struct error *err);
