/* The manifests that a command reads: its -f and -n options, and what they hold. */
#pragma once

#include "k8s/manifest/objects.h"
#include "proto/pb.h"
#include "util/flags.h"

/* Start as {0}. */
struct input {
    struct flag_list paths;
    const char *namespace;

    /* Set by input_load. The arena is for the whole command. */
    struct objects *objects;
    struct arena *arena;
};

/* Rows for a command's table of flags. */
struct flag input_filename_flag(struct input *input);
struct flag input_namespace_flag(struct input *input);

/* Reads every path. */
int input_load(struct input *input, struct error *err);

/* The cluster that the objects describe, with warnings on stderr. Fails if it has no node. */
PbCluster *input_cluster(const struct input *input, struct error *err);

/* Call it also after a failure. */
void input_clear(struct input *input);
