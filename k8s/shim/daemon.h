/* The shim's life in a cluster: its parts, in the order in which they start and stop. */
#pragma once

#include "k8s/shim/controllers/controllers.h"
#include "k8s/shim/options.h"

/* Runs until SIGTERM or SIGINT. Call it before any thread has started. */
int daemon_run(const struct daemon_options *options, struct controllers *controllers,
               struct error *err);
