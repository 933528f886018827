/* What the rebalancer needs to know of the cluster: the apps that opted in, and their state. */
#pragma once

#include "k8s/manifest/objects.h"
#include "proto/pb.h"
#include "util/map.h"

#define CLIENT_LOCATION "stowage.dev/client-location"

struct replica {
    const PbPod *spec;
    bool ready;
    const char *own_location; /* a client-location that its template lacks, or NULL */
};

/* A workload of an app that opted in. */
struct unit {
    const PbWorkload *spec;
    struct party *party;
    struct unit *whole; /* itself, unless it is one replica that is set apart from its workload */
    struct replica *pods;
    int pod_count;
    bool ready;           /* it has just the pods that it wants, and all are ready */
    const char *refusal;  /* why evicting its pods would not move them, or NULL */
    const char *unready;  /* the workload that its moves must wait for, or NULL */
    uint64_t fingerprint; /* of its description, the nodes and the network */
};

/*
 * The units whose pods move one at a time: those of a namespace, or for `follow`, where no client
 * should wait for another, those of one workload.
 */
struct party {
    const char *key;
    bool follows;
    struct unit **units;
    int unit_count;
    uint64_t fingerprint; /* of all its units */
    const char *youngest; /* the latest creationTimestamp of its pods */
};

struct survey {
    const struct objects *objects;
    struct party **parties;
    int party_count;
    struct map parties_by_key;
    struct map units; /* by workload id */
};

/* Whether anything carries the annotation, which is far cheaper to learn than a survey. */
bool survey_is_needed(const struct objects *objects);

/* The survey is in `arena` and borrows from `objects`. Clear it also after a failure. */
int survey_take(struct survey *survey, const struct objects *objects, const char *scheduler_name,
                struct arena *arena, struct error *err);
void survey_clear(struct survey *survey);

/* By workload id. With `or_whole`, a replica that is no longer set apart gives its workload. */
const struct unit *survey_unit(const struct survey *survey, const char *id, bool or_whole);

/* NULL when the unit has no such pod. */
const struct replica *unit_pod(const struct unit *unit, const char *uid);
