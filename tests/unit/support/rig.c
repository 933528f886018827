#include "tests/unit/support/rig.h"

#include "tests/unit/support/unit.h"

static void assert_done(const struct rig *rig, enum live_result result)
{
    if (result != LIVE_OK)
        fail_msg("%s", rig->err.text);
}

struct rig *rig_create(bool advise)
{
    struct mockup m = mockup_create();
    struct rig *rig = ARENA_NEW(m.arena, struct rig, 1);
    require(rig);
    *rig = (struct rig){.m = m, .call = {.now = 1000, .arena = m.arena, .err = &rig->err}};
    rig_restart(rig, advise);
    return rig;
}

void rig_destroy(struct rig *rig)
{
    live_destroy(rig->live);
    arena_destroy(rig->m.arena);
}

void rig_restart(struct rig *rig, bool advise)
{
    struct live_config config = {.advise = advise,
                                 .threads = 1,
                                 .effort = rig->m.options->effort,
                                 .settle = RIG_SETTLE,
                                 .max_wait = RIG_MAX_WAIT,
                                 .progress_deadline = RIG_PROGRESS_DEADLINE,
                                 .hold_time = RIG_HOLD_TIME};
    live_destroy(rig->live);
    rig->live = live_create(&config);
    require(rig->live);
}

static void define(struct rig *rig, bool reset)
{
    PbCluster cluster = *rig->m.cluster;
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    cluster.n_pods = reset ? cluster.n_pods : 0;
    change.reset = reset;
    change.definitions = &cluster;
    rig_apply(rig, &change);
}

void rig_reset(struct rig *rig)
{
    define(rig, true);
}

void rig_define(struct rig *rig)
{
    define(rig, false);
}

void rig_apply(struct rig *rig, const PbClusterChange *change)
{
    assert_done(rig, live_apply(rig->live, change, &rig->call));
}

void rig_change(struct rig *rig, PbNode *node, PbWorkload *workload)
{
    PbCluster changed = STOWAGE__V1__CLUSTER__INIT;
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    changed.nodes = &node;
    changed.n_nodes = node != NULL;
    changed.workloads = &workload;
    changed.n_workloads = workload != NULL;
    change.changed = &changed;
    rig_apply(rig, &change);
}

void rig_put(struct rig *rig, PbPod *pod)
{
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    change.pods = &pod;
    change.n_pods = 1;
    rig_apply(rig, &change);
}

void rig_gone(struct rig *rig, const PbPod *pod)
{
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    char *uid = pod->uid;
    change.gone = &uid;
    change.n_gone = 1;
    rig_apply(rig, &change);
}

struct live_job *rig_begin(struct rig *rig, enum job_kind kind)
{
    struct live_job *job = live_begin(rig->live, kind, rig->call.now);
    while (job && !live_job_copy(rig->live, job))
        continue;
    return job;
}

void rig_finish(struct rig *rig, struct live_job *job)
{
    if (!live_job_run(job, NULL, &rig->err))
        fail_msg("%s", rig->err.text);
    live_job_end(rig->live, job, rig->call.now);
    live_job_destroy(job);
}

void rig_pass(struct rig *rig, double seconds)
{
    rig->call.now += seconds;
    live_expire(rig->live, rig->call.now);
    for (enum job_kind kind = 0; kind < JOB_KINDS; kind++) {
        for (struct live_job *job = NULL; (job = rig_begin(rig, kind));)
            rig_finish(rig, job);
        assert_true(live_due(rig->live, kind) > rig->call.now);
    }
}

void rig_rest(struct rig *rig)
{
    for (int round = 0; !rig_status(rig)->settled; round++) {
        assert_true(round < 100);
        rig_pass(rig, 0.1);
    }
}

PbUngateReply rig_ungate_among(struct rig *rig, char **uids, size_t count)
{
    PbUngateRequest request = STOWAGE__V1__UNGATE_REQUEST__INIT;
    PbUngateReply reply = STOWAGE__V1__UNGATE_REPLY__INIT;
    request.uids = uids;
    request.n_uids = count;
    assert_int_equal(live_ungate(rig->live, &request, &reply, &rig->call), LIVE_OK);
    return reply;
}

bool rig_ungate(struct rig *rig, PbPod *pod)
{
    return rig_ungate_among(rig, &pod->uid, 1).n_positions;
}

PbFilterReply *rig_ask(struct rig *rig, const PbFilterRequest *request)
{
    PbFilterReply *reply = pb_filter_reply_new(rig->m.arena);
    require(reply);
    assert_done(rig, live_filter(rig->live, request, reply, &rig->call));
    return reply;
}

PbFilterReply *rig_filter(struct rig *rig, PbPod *pod, const char *nodes)
{
    PbFilterRequest request = STOWAGE__V1__FILTER_REQUEST__INIT;
    request.pod = pod;
    for (; *nodes; nodes++)
        MUST_PUSH(&rig->m, &request, nodes, arena_strndup(rig->m.arena, nodes, 1));
    return rig_ask(rig, &request);
}

PbBindReply *rig_bind(struct rig *rig, const PbPod *pod, const char *node)
{
    PbBindRequest request = STOWAGE__V1__BIND_REQUEST__INIT;
    PbBindReply *reply = pb_bind_reply_new(rig->m.arena);
    require(reply);
    request.uid = pod->uid;
    request.node = pb_text(node);
    assert_done(rig, live_bind(rig->live, &request, reply, &rig->call));
    return reply;
}

PbAppsReply *rig_apps(struct rig *rig, uint64_t since)
{
    PbAppsRequest request = STOWAGE__V1__APPS_REQUEST__INIT;
    PbAppsReply *reply = pb_apps_reply_new(rig->m.arena);
    require(reply);
    request.since = since;
    request.deletion_costs = true;
    assert_done(rig, live_apps(rig->live, &request, reply, &rig->call));
    return reply;
}

PbStatusReply *rig_status(struct rig *rig)
{
    PbStatusRequest request = STOWAGE__V1__STATUS_REQUEST__INIT;
    PbStatusReply *reply = pb_status_reply_new(rig->m.arena);
    require(reply);
    assert_done(rig, live_status(rig->live, &request, reply, &rig->call));
    return reply;
}
