/* The book of who is where: every pod once, and for each workload its count on each node. */
#pragma once

#include "proto/pb.h"
#include "util/map.h"

#include <sys/queue.h>

/* One workload on one node. The plan has a free place there while target > present. */
struct seat {
    char *node;
    int present; /* replicas that are bound or held */
    int leaving; /* terminating and outgoing pods */
    int target;
};

/* A change of a workload that no plan has taken in yet. */
struct news {
    uint64_t version; /* 0 when there is none */
    bool added;
    double first, last; /* when its app gained a workload or began a rollout; 0 if it did not */
    bool incomplete;    /* its app names services that do not exist yet */
};

/* All that is known of one workload id, which pods may name before it is defined. */
struct roster {
    char *id;
    const PbWorkload *spec; /* NULL while it is not defined */
    uint64_t digest;        /* of `spec` */
    struct news news;
    struct roster *peer; /* a ring through the defined workloads of its service */
    struct seat *seats;
    int seat_count;
    int pods;
    int waiting;     /* replicas that are neither bound nor held */
    double progress; /* when a pod last took a planned place */
};

/* A hold and the bound pod that it becomes are one record. */
struct pod {
    char *uid;
    struct roster *roster; /* NULL for a pod of no workload */
    uint8_t *packed;       /* its PbPod */
    size_t packed_size;
    uint64_t footprint; /* a hash of what a plan reads of it, but for the node */
    char *node;         /* where it is bound or held, or NULL */
    bool bound;
    bool leaving;
    bool unconfirmed; /* only Filter has told of it */
    bool reservation; /* no pod, but the place of a replacement to come */

    uint64_t version;       /* of the state that first counted on it */
    uint64_t asked_version; /* of the state at its first Filter */
    double first_asked;
    PbVerdict verdict; /* of its last Filter */
    char *reason;      /* for that verdict; NULL when it went by a plan */

    double expires; /* 0 when it is not in the timed list */
    LIST_ENTRY(pod) timed;
};

struct book {
    struct map pods;    /* by uid */
    struct map rosters; /* by id */
    LIST_HEAD(, pod) timed;
};

void book_clear(struct book *book);

/* Finds or adds. NULL when memory runs out. */
struct roster *book_roster(struct book *book, const char *id);
struct seat *roster_seat(struct roster *roster, const char *node);

struct seat *roster_find_seat(const struct roster *roster, const char *node);
int roster_free_places(const struct roster *roster);

/* Forgets the roster's empty seats, and the roster itself if it has no pod or definition. */
void book_tidy(struct book *book, struct roster *roster);

/* Adds or updates a pod. A hold stays until the pod is bound. NULL when memory runs out. */
struct pod *book_put(struct book *book, const PbPod *spec);
void book_remove(struct book *book, struct pod *pod);

/* Holds an unbound pod on a node, or with NULL ends its hold. -1 when memory runs out. */
int book_hold(struct book *book, struct pod *pod, const char *node, double expires);

static inline bool pod_is_held(const struct pod *pod)
{
    return pod->node && !pod->bound;
}

/* The pod as a plan sees it, where a hold counts as bound. NULL when memory runs out. */
PbPod *pod_unpack(const struct pod *pod, struct arena *arena);
