#include "server/live/book.h"

#include "util/macros.h"
#include "util/text.h"

#include <stdlib.h>

static void roster_destroy(struct roster *roster)
{
    for (int i = 0; i < roster->seat_count; i++)
        free(roster->seats[i].node);
    free(roster->seats);
    free(roster->id);
    free(roster);
}

static void pod_destroy(struct pod *pod)
{
    free(pod->uid);
    free(pod->packed);
    free(pod->node);
    free(pod->reason);
    free(pod);
}

void book_clear(struct book *book)
{
    struct map_entry *entry = NULL;
    for (size_t at = 0; (entry = map_next(&book->pods, &at));)
        pod_destroy(entry->value);
    for (size_t at = 0; (entry = map_next(&book->rosters, &at));)
        roster_destroy(entry->value);
    map_clear(&book->pods);
    map_clear(&book->rosters);
    LIST_INIT(&book->timed);
}

struct roster *book_roster(struct book *book, const char *id)
{
    struct roster *roster = map_get(&book->rosters, id);
    if (roster || !(roster = calloc(1, sizeof *roster)))
        return roster;
    roster->peer = roster;
    if (!(roster->id = strdup(id)) || map_put(&book->rosters, roster->id, roster) < 0) {
        roster_destroy(roster);
        return NULL;
    }
    return roster;
}

struct seat *roster_find_seat(const struct roster *roster, const char *node)
{
    for (int i = 0; i < roster->seat_count; i++) {
        if (text_equal(roster->seats[i].node, node))
            return &roster->seats[i];
    }
    return NULL;
}

struct seat *roster_seat(struct roster *roster, const char *node)
{
    struct seat *seat = roster_find_seat(roster, node);
    if (seat)
        return seat;
    char *name = strdup(node);
    struct seat *seats =
        name ? reallocarray(roster->seats, roster->seat_count + 1, sizeof *seats) : NULL;
    if (!seats) {
        free(name);
        return NULL;
    }
    roster->seats = seats;
    seats[roster->seat_count] = (struct seat){.node = name};
    return &seats[roster->seat_count++];
}

int roster_free_places(const struct roster *roster)
{
    int places = 0;
    for (int i = 0; i < roster->seat_count; i++)
        places += MAX(roster->seats[i].target - roster->seats[i].present, 0);
    return places;
}

void book_tidy(struct book *book, struct roster *roster)
{
    if (!roster)
        return;
    int kept = 0;
    for (int i = 0; i < roster->seat_count; i++) {
        struct seat seat = roster->seats[i];
        if (seat.present || seat.leaving || seat.target)
            roster->seats[kept++] = seat;
        else
            free(seat.node);
    }
    roster->seat_count = kept;
    if (!roster->spec && roster->pods == 0) {
        map_remove(&book->rosters, roster->id);
        roster_destroy(roster);
    }
}

/* Enters the pod in its roster's counts, or with -1 takes it out. Its seat must exist. */
static void count(const struct pod *pod, int delta)
{
    struct roster *roster = pod->roster;
    if (!roster)
        return;
    struct seat *seat = pod->node ? roster_find_seat(roster, pod->node) : NULL;
    roster->pods += delta;
    if (seat)
        *(pod->leaving ? &seat->leaving : &seat->present) += delta;
    else if (!pod->leaving)
        roster->waiting += delta;
}

/* The one place where a pod's counts change. A failure changes nothing. */
static int reseat(struct book *book, struct pod *pod, struct roster *roster, const char *node,
                  bool leaving)
{
    char *name = node ? strdup(node) : NULL;
    if (node && (!name || (roster && !roster_seat(roster, node)))) {
        free(name);
        return -1;
    }
    struct roster *before = pod->roster;
    count(pod, -1);
    free(pod->node);
    pod->node = name;
    pod->roster = roster;
    pod->leaving = leaving;
    count(pod, 1);
    book_tidy(book, before);
    return 0;
}

static void set_timer(struct book *book, struct pod *pod, double expires)
{
    if (pod->expires != 0)
        LIST_REMOVE(pod, timed);
    pod->expires = expires;
    if (expires != 0)
        LIST_INSERT_HEAD(&book->timed, pod, timed);
}

static struct pod *find_or_add(struct book *book, const char *uid)
{
    struct pod *pod = map_get(&book->pods, uid);
    if (pod || !(pod = calloc(1, sizeof *pod)))
        return pod;
    if (!(pod->uid = strdup(uid)) || map_put(&book->pods, pod->uid, pod) < 0) {
        pod_destroy(pod);
        return NULL;
    }
    return pod;
}

struct pod *book_put(struct book *book, const PbPod *spec)
{
    struct roster *roster = *spec->workload ? book_roster(book, spec->workload) : NULL;
    uint8_t *packed = malloc(protobuf_c_message_get_packed_size(&spec->base) + 1);
    struct pod *pod = packed && (roster || !*spec->workload) ? find_or_add(book, spec->uid) : NULL;
    const char *hold = pod && pod_is_held(pod) && !spec->terminating ? pod->node : NULL;
    if (!pod || reseat(book, pod, roster, *spec->node ? spec->node : hold,
                       spec->terminating || spec->outgoing) < 0) {
        free(packed);
        return NULL;
    }
    free(pod->packed);
    pod->packed = packed;
    pod->packed_size = protobuf_c_message_pack(&spec->base, packed);
    pod->bound = *spec->node;
    pod->unconfirmed = false;
    PbPod essence = *spec;
    essence.node = essence.immovable = pb_text("");
    pod->footprint = pb_hash(HASH_START, &essence);
    if (!pod_is_held(pod))
        set_timer(book, pod, 0);
    return pod;
}

void book_remove(struct book *book, struct pod *pod)
{
    set_timer(book, pod, 0);
    reseat(book, pod, NULL, NULL, false);
    map_remove(&book->pods, pod->uid);
    pod_destroy(pod);
}

int book_hold(struct book *book, struct pod *pod, const char *node, double expires)
{
    if (reseat(book, pod, pod->roster, node, pod->leaving) < 0)
        return -1;
    set_timer(book, pod, node || pod->unconfirmed ? expires : 0);
    return 0;
}

PbPod *pod_unpack(const struct pod *pod, struct arena *arena)
{
    PbPod *spec = pb_unpack(arena, pb_pod_type(), pod->packed, pod->packed_size);
    if (spec && pod_is_held(pod)) {
        spec->immovable = pb_text("it is not bound yet");
        if (!(spec->node = arena_strdup(arena, pod->node)))
            return NULL;
    }
    return spec;
}
