#include "k8s/shim/controllers/rebalance_survey.h"

#include "k8s/manifest/fields.h"
#include "k8s/translate/translate.h"
#include "util/macros.h"
#include "util/text.h"

#include <stdio.h>
#include <strings.h>

#define OPT_IN "stowage.dev/rebalance"

struct app_state {
    bool opted_in, follows;
    const char *unready; /* one of its workloads, or NULL */
};

struct surveyor {
    struct survey *survey;
    const char *scheduler_name;
    const PbCluster *cluster;
    struct arena *arena;
    struct map apps;
    struct app_state **app_of; /* in the order of the cluster's workloads */
};

bool survey_is_needed(const struct objects *objects)
{
    static const char *const carriers[] = {"Deployment", "StatefulSet", "ReplicaSet",
                                           "ReplicationController", "Pod"};
    for (size_t i = 0; i < COUNT_OF(carriers); i++) {
        EACH_MEMBER (object, objects_of_kind(objects, carriers[i])) {
            if (FIELD(object.value, "metadata", "annotations", OPT_IN) ||
                FIELD(object.value, "spec", "template", "metadata", "annotations", OPT_IN))
                return true;
        }
    }
    return false;
}

static int read_apps(struct surveyor *surveyor)
{
    for (size_t i = 0; i < surveyor->cluster->n_workloads; i++) {
        const PbWorkload *spec = surveyor->cluster->workloads[i];
        char *key = arena_printf(surveyor->arena, "%s/%s", spec->namespace_, spec->app);
        struct app_state *app = key ? map_get(&surveyor->apps, key) : NULL;
        if (!app) {
            app = ARENA_NEW(surveyor->arena, struct app_state, 1);
            if (!key || !app || map_put(&surveyor->apps, key, app) < 0)
                return -1;
        }
        app->opted_in |= spec->rebalance != PB_REBALANCE(OFF);
        app->follows |= strcasecmp(spec->objective, "follow") == 0;
        surveyor->app_of[i] = app;
    }
    return 0;
}

static struct party *party_for(struct surveyor *surveyor, const PbWorkload *spec, bool follows)
{
    struct survey *survey = surveyor->survey;
    const char *key = follows ? spec->id : spec->namespace_;
    struct party *party = map_get(&survey->parties_by_key, key);
    if (party)
        return party;
    party = ARENA_NEW(surveyor->arena, struct party, 1);
    if (!party || map_put(&survey->parties_by_key, key, party) < 0 ||
        ARENA_PUSH(surveyor->arena, survey->parties, survey->party_count, party) < 0)
        return NULL;
    *party = (struct party){.key = key, .follows = follows, .youngest = ""};
    return party;
}

static const char *workload_refusal(const PbWorkload *spec)
{
    if (spec->foreign)
        return "another scheduler would place their replacements; set schedulerName to Stowage's";
    if (*spec->error)
        return "one of its annotations cannot be read";
    if (strchr(spec->id, '#') && !spec->client_location && !text_equal(spec->kind, "StatefulSet"))
        return "they differ from their template, and their replacements would not";
    return NULL;
}

static struct unit *find_whole(const struct survey *survey, const char *id)
{
    char whole[512];
    snprintf(whole, sizeof whole, "%.*s", (int)strcspn(id, "#"), id);
    return map_get(&survey->units, whole);
}

static int read_units(struct surveyor *surveyor)
{
    const PbCluster *cluster = surveyor->cluster;
    uint64_t ground = cluster->topology ? pb_hash(HASH_START, cluster->topology) : HASH_START;
    for (size_t i = 0; i < cluster->n_nodes; i++)
        ground = pb_hash(ground, cluster->nodes[i]);
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        const PbWorkload *spec = cluster->workloads[i];
        const struct app_state *app = surveyor->app_of[i];
        bool lasting = !text_equal(spec->kind, "Job") && !text_equal(spec->kind, "Pod") &&
                       !text_equal(spec->kind, "DaemonSet");
        if (!app->opted_in || !lasting)
            continue;
        /* Workloads come in the order of their ids, so a whole comes before its parts. */
        struct unit *whole = find_whole(surveyor->survey, spec->id);
        struct party *party = whole ? whole->party : party_for(surveyor, spec, app->follows);
        struct unit *unit = ARENA_NEW(surveyor->arena, struct unit, 1);
        if (!party || !unit || map_put(&surveyor->survey->units, spec->id, unit) < 0 ||
            ARENA_PUSH(surveyor->arena, party->units, party->unit_count, unit) < 0)
            return -1;
        *unit = (struct unit){.spec = spec,
                              .party = party,
                              .whole = whole ? whole : unit,
                              .ready = true,
                              .refusal = workload_refusal(spec),
                              .fingerprint = pb_hash(ground, spec)};
        party->fingerprint += unit->fingerprint;
    }
    return 0;
}

/* A paused Deployment, or a StatefulSet that updates on delete, has pods unlike its template. */
static const char *pod_refusal(const struct surveyor *surveyor, const struct unit *unit,
                               const json_t *pod)
{
    const char *revision = FIELD_TEXT(pod, "metadata", "labels", "controller-revision-hash");
    if (!text_equal(FIELD_TEXT(pod, "spec", "schedulerName"), surveyor->scheduler_name))
        return "some still name another scheduler; finish the rollout";
    if (text_equal(unit->spec->kind, "StatefulSet") && *revision && *unit->spec->revision &&
        !text_equal(revision, unit->spec->revision))
        return "some are of an old revision; finish the rollout";
    return NULL;
}

static const char *own_location(const struct objects *objects, const PbPod *pod,
                                const json_t *object)
{
    const char *own = FIELD_TEXT(object, "metadata", "annotations", CLIENT_LOCATION);
    if (!*own)
        return NULL;
    const json_t *template =
        FIELD(translate_workload_object(objects, pod->workload), "spec", "template");
    return text_equal(own, FIELD_TEXT(template, "metadata", "annotations", CLIENT_LOCATION)) ? NULL
                                                                                             : own;
}

static int read_pod(struct surveyor *surveyor, const PbPod *pod)
{
    struct unit *unit = map_get(&surveyor->survey->units, pod->workload);
    if (!unit)
        return 0;
    const json_t *object =
        objects_get(surveyor->survey->objects, "Pod", pod->namespace_, pod->name);
    const json_t *ready = field_find(FIELD(object, "status", "conditions"), "type", "Ready");
    const char *created = FIELD_TEXT(object, "metadata", "creationTimestamp");
    struct replica replica = {
        .spec = pod,
        .ready = text_equal(FIELD_TEXT(ready, "status"), "True") && !pod->terminating,
        .own_location = own_location(surveyor->survey->objects, pod, object),
    };
    unit->ready &= replica.ready && !pod->outgoing;
    if (!unit->refusal && !pod->outgoing && !pod->terminating)
        unit->refusal = pod_refusal(surveyor, unit, object);
    if (strcmp(created, unit->party->youngest) > 0)
        unit->party->youngest = created;
    return ARENA_PUSH(surveyor->arena, unit->pods, unit->pod_count, replica);
}

/* An app that is short of a replica, or in the middle of a change, is not disturbed further. */
static void read_readiness(struct surveyor *surveyor)
{
    const PbCluster *cluster = surveyor->cluster;
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        struct unit *unit = map_get(&surveyor->survey->units, cluster->workloads[i]->id);
        if (!unit)
            continue;
        unit->ready &= unit->pod_count == unit->spec->replicas;
        if (!unit->ready)
            unit->unready = surveyor->app_of[i]->unready = unit->spec->name;
    }
    for (size_t i = 0; i < cluster->n_workloads; i++) {
        struct unit *unit = map_get(&surveyor->survey->units, cluster->workloads[i]->id);
        if (unit && unit->ready && !unit->party->follows)
            unit->unready = surveyor->app_of[i]->unready;
    }
}

int survey_take(struct survey *survey, const struct objects *objects, const char *scheduler_name,
                struct arena *arena, struct error *err)
{
    struct translate_options options = {.scheduler_name = scheduler_name};
    const PbCluster *cluster = translate_cluster(objects, &options, arena, err);
    if (!cluster)
        return -1;
    survey->objects = objects;
    struct surveyor surveyor = {
        .survey = survey,
        .scheduler_name = scheduler_name,
        .cluster = cluster,
        .arena = arena,
        .app_of = ARENA_NEW(arena, struct app_state *, cluster->n_workloads),
    };
    int result = surveyor.app_of && read_apps(&surveyor) == 0 ? read_units(&surveyor) : -1;
    map_clear(&surveyor.apps);
    for (size_t i = 0; result == 0 && i < cluster->n_pods; i++)
        result = read_pod(&surveyor, cluster->pods[i]);
    if (result < 0)
        return error_no_memory(err);
    read_readiness(&surveyor);
    return 0;
}

void survey_clear(struct survey *survey)
{
    map_clear(&survey->parties_by_key);
    map_clear(&survey->units);
}

const struct unit *survey_unit(const struct survey *survey, const char *id, bool or_whole)
{
    const struct unit *unit = map_get(&survey->units, id);
    return unit || !or_whole ? unit : find_whole(survey, id);
}

const struct replica *unit_pod(const struct unit *unit, const char *uid)
{
    for (int i = 0; i < unit->pod_count; i++) {
        if (text_equal(unit->pods[i].spec->uid, uid))
            return &unit->pods[i];
    }
    return NULL;
}
