/*
 * Decides slot by slot which server holds each moving client's request, and plays the requests out.
 * The model and `dass` are those of "Distributed and Dynamic Service Placement in Pervasive Edge
 * Computing Networks" by Ning et al., whose equations the comments cite. Seconds, bytes and metres.
 *
 * A request is uploaded, processed and downloaded. Bytes flow only while the client is in range of
 * its server, and a request can migrate only while it is processed.
 */
#pragma once

#include "solver/network.h"
#include "util/error.h"

#include <stdint.h>

enum follow_algorithm {
    FOLLOW_AUTO,
    FOLLOW_DASS,
    FOLLOW_EUA_GAME,
    FOLLOW_MBR,
    FOLLOW_DMP,
    FOLLOW_ALGORITHM_COUNT,
};

const char *follow_algorithm_name(enum follow_algorithm algorithm);

/* By name in any letter case, or -1 with a message that suggests a name. */
int follow_find_algorithm(const char *name, enum follow_algorithm *algorithm, struct error *err);

struct follow_server {
    struct location location;
    double range;     /* 0 for no limit */
    double speed;     /* seconds of work a second, shared equally by its requests */
    double bandwidth; /* to one client that is near */
    double budget;    /* the bytes that it should hold on average over time */
    double capacity;  /* the bytes that it never exceeds */
};

/* What the system utility is made of. */
struct follow_weights {
    double sharing;      /* gained a second by a server, times ln(its requests) (Eq. 1) */
    double client_power; /* lost a second of upload (Eq. 6) */
    double server_power; /* lost a second of processing or download (Eq. 9 and 11) */
    double migration;    /* lost a byte and metre (Eq. 13) */
    double miss;         /* lost for a request that misses its deadline */
};

extern const struct follow_weights follow_default_weights;

struct follow_setup {
    const struct follow_server *servers; /* copied */
    int server_count;
    enum follow_algorithm algorithm;
    double slot; /* seconds */
    struct follow_weights weights;
    uint64_t seed;
};

struct follow_request {
    double size;     /* uploaded, held, migrated and downloaded; above 0 */
    double work;     /* seconds on a server of speed 1 */
    double deadline; /* seconds from now; 0 for none */
};

struct follow_event {
    enum follow_event_kind {
        FOLLOW_ASSIGNED,
        FOLLOW_MIGRATED,
        FOLLOW_COMPLETED,
        FOLLOW_MISSED,
    } kind;
    int client;
    int from, to; /* servers, or -1 */
};

struct follow_totals {
    int64_t slots, requests, completed, missed, migrations;
    double utility;
    double response_seconds; /* of all completed requests */
};

struct follow_load {
    int requests;
    double bytes;
    double backlog; /* the queue of Eq. 16: what it has held beyond its budget, in byte-seconds */
};

struct follow_engine;

/* NULL when memory runs out. */
struct follow_engine *follow_create(const struct follow_setup *setup);
void follow_destroy(struct follow_engine *engine);

/*
 * Says where a client is in the coming slot. The caller numbers its clients from 0, and memory
 * grows with the highest number. -1 when memory runs out.
 */
int follow_locate(struct follow_engine *engine, int client, struct location location);

/* These take a client that has been located. A new request replaces an open one. */
void follow_submit(struct follow_engine *engine, int client, struct follow_request request);
void follow_withdraw(struct follow_engine *engine, int client);
bool follow_is_busy(const struct follow_engine *engine, int client);

/* Withdraws the client's request and forgets how it moved, so its number can serve another. */
void follow_forget(struct follow_engine *engine, int client);

/* Decides and plays one slot. Gives the number of events, which last until the next call. */
int follow_step(struct follow_engine *engine, const struct follow_event **events);

struct follow_totals follow_totals(const struct follow_engine *engine);
struct follow_load follow_load(const struct follow_engine *engine, int server);
