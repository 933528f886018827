/*
 * Fails each allocation of a whole life of the live state in turn: Sync, every kind of job, Filter,
 * Score, Bind, Reserve, Apps and Plan. Under the sanitizers it also finds what a failure leaks.
 */
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#include <dlfcn.h>
#include <errno.h>

/* These run before the sanitizers have started. */
#define BARE __attribute__((no_sanitize("address", "thread", "undefined")))

static long countdown; /* the allocation that brings it to 0 fails */

BARE static bool fails(void)
{
    if (countdown == 0 || --countdown != 0)
        return false;
    errno = ENOMEM;
    return true;
}

BARE void *malloc(size_t size)
{
    static void *(*next)(size_t);
    if (!next)
        *(void **)&next = dlsym(RTLD_NEXT, "malloc");
    return fails() ? NULL : next(size);
}

BARE void *calloc(size_t nmemb, size_t size)
{
    static void *(*next)(size_t, size_t);
    if (!next)
        *(void **)&next = dlsym(RTLD_NEXT, "calloc");
    return fails() ? NULL : next(nmemb, size);
}

struct frail_cluster {
    struct rig *rig;
    PbWorkload *web;
    PbPod *old, *pod;
};

/* A db on b, and a web whose old pod is on a. All of it is allocated before anything fails. */
static struct frail_cluster create_cluster(void)
{
    struct rig *rig = rig_create(false);
    struct mockup *m = &rig->m;
    mockup_node(m, "a", 2000);
    mockup_node(m, "b", 2000);
    PbWorkload *db = mockup_workload(m, "db", 1, 1000);
    PbWorkload *web = mockup_workload(m, "web", 1, 1000);
    mockup_edge(m, web, db, 100);
    mockup_exclude(m, db, "a", "a taint");
    mockup_pod(m, db, "b");
    struct frail_cluster cluster = {rig, web, mockup_pod(m, web, "a"), mockup_pod(m, web, NULL)};
    m->cluster->n_pods--;
    return cluster;
}

static bool worked(enum live_result result, const struct live_call *call)
{
    if (result != LIVE_OK)
        assert_contains(call->err->text, "out of memory");
    return result == LIVE_OK;
}

static void run_job(struct live *live, struct live_job *job, struct live_call *call)
{
    while (!live_job_copy(live, job))
        continue;
    if (!live_job_run(job, NULL, call->err))
        assert_contains(call->err->text, "out of memory");
    live_job_end(live, job, call->now);
    live_job_destroy(job);
}

static void run_jobs(struct live *live, struct live_call *call)
{
    for (enum job_kind kind = 0; kind < JOB_KINDS; kind++) {
        call->now += RIG_SETTLE;
        for (struct live_job *job = NULL; (job = live_begin(live, kind, call->now));)
            run_job(live, job, call);
    }
}

static void place_pod(struct live *live, PbPod *pod, struct live_call *call)
{
    char *nodes[] = {pb_text("a"), pb_text("b")};
    PbScoreRequest score = STOWAGE__V1__SCORE_REQUEST__INIT;
    PbFilterRequest filter = STOWAGE__V1__FILTER_REQUEST__INIT;
    PbBindRequest bind = STOWAGE__V1__BIND_REQUEST__INIT;
    score.pod = filter.pod = pod;
    score.nodes = filter.nodes = nodes;
    score.n_nodes = filter.n_nodes = 2;
    bind.uid = pod->uid;
    bind.node = nodes[1];
    PbUngateRequest ungate = STOWAGE__V1__UNGATE_REQUEST__INIT;
    ungate.uids = &pod->uid;
    ungate.n_uids = 1;
    worked(live_ungate(live, &ungate, &(PbUngateReply)STOWAGE__V1__UNGATE_REPLY__INIT, call), call);
    PbFilterReply reply = STOWAGE__V1__FILTER_REPLY__INIT;
    if (worked(live_filter(live, &filter, &reply, call), call))
        assert_int_equal(reply.n_nodes, reply.verdict == PB_VERDICT(PLANNED) ||
                                            reply.verdict == PB_VERDICT(REPAIRED));
    worked(live_score(live, &score, &(PbScoreReply)STOWAGE__V1__SCORE_REPLY__INIT, call), call);
    worked(live_bind(live, &bind, &(PbBindReply)STOWAGE__V1__BIND_REPLY__INIT, call), call);
}

static void ask_all(struct live *live, const PbPod *bound, struct live_call *call)
{
    PbReserveRequest reserve = STOWAGE__V1__RESERVE_REQUEST__INIT;
    reserve.uid = bound->uid;
    reserve.node = pb_text("b");
    worked(live_reserve(live, &reserve, call), call);
    live_release(live, bound->uid);
    PbAppsRequest apps = STOWAGE__V1__APPS_REQUEST__INIT;
    apps.deletion_costs = true;
    worked(live_apps(live, &apps, &(PbAppsReply)STOWAGE__V1__APPS_REPLY__INIT, call), call);
    PbPlanRequest plan = STOWAGE__V1__PLAN_REQUEST__INIT;
    struct live_job *job = NULL;
    if (worked(live_begin_query(live, &plan, &job, call), call))
        run_job(live, job, call);
}

/* As the shim does, it stops at a change that fails. */
static void live_through(const struct frail_cluster *cluster, struct live_call *call)
{
    struct live *live = cluster->rig->live;
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    change.reset = true;
    change.definitions = cluster->rig->m.cluster;
    if (!worked(live_apply(live, &change, call), call))
        return;
    run_jobs(live, call);
    ask_all(live, cluster->old, call);
    cluster->old->outgoing = true;
    cluster->web->revision = pb_text("2");
    if (!worked(live_apply(live, &change, call), call))
        return;
    run_jobs(live, call);
    place_pod(live, cluster->pod, call);
}

static void assert_recovers(const struct frail_cluster *cluster)
{
    struct rig *rig = cluster->rig;
    cluster->old->outgoing = true;
    cluster->web->revision = pb_text("3");
    rig_reset(rig);
    rig_rest(rig);
    const PbFilterReply *reply = rig_filter(rig, cluster->pod, "ab");
    require(reply->verdict == PB_VERDICT(PLANNED));
    assert_string_equal(reply->nodes[0], "b");
    assert_int_equal(rig_status(rig)->pods, 3);
    assert_int_equal(rig_status(rig)->holds, 1);
}

TEST(each_allocation_may_fail_and_the_next_reset_mends_all)
{
    long failed = 0;
    for (bool reached = true; reached; failed += reached) {
        struct frail_cluster cluster = create_cluster();
        struct live_call call = cluster.rig->call;
        call.arena = arena_create();
        countdown = failed + 1;
        live_through(&cluster, &call);
        reached = countdown == 0;
        countdown = 0;
        arena_destroy(call.arena);
        cluster.rig->call.now = call.now;
        assert_recovers(&cluster);
        rig_destroy(cluster.rig);
    }
    assert_true(failed > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_allocation_may_fail_and_the_next_reset_mends_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
