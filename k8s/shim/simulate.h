/* `stowage-shim simulate`: plays kube-scheduler and the API server for the pods of some manifests.
 */
#pragma once

#include "k8s/shim/options.h"

/* Replaces the server's cluster. Gives the number of pods that found no node, or -1. */
int simulate_run(const struct simulate_options *options, FILE *out, struct error *err);
