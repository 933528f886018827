#include "tests/unit/support/lifecycle.h"

#include "planner/planner.h"
#include "tests/unit/support/unit.h"
#include "util/macros.h"
#include "util/text.h"

#include <math.h>

#define TICK 0.02
#define LONGEST_FILTER 1.5
#define PAUSE 5.0
#define LONGEST_RUN 600.0

enum {
    NODE_CPU = 8000,
    MAX_PODS_PER_WORKLOAD = 40,
};

struct lifecycle_pod {
    PbPod *spec;
    int workload;
    int node; /* -1 while it is pending */
    int serial;
    int cost;
    int failures;
    bool gated;
    double due; /* of its next try, its readiness or its end */
};

static PbCluster *cluster_of(const struct lifecycle *lifecycle)
{
    return lifecycle->rig->m.cluster;
}

static void add_workloads(struct lifecycle *lifecycle, int app)
{
    struct mockup *m = &lifecycle->rig->m;
    struct rng *rng = &lifecycle->rng;
    PbWorkload *services[LIFECYCLE_SERVICES];
    for (int s = 0; s < LIFECYCLE_SERVICES; s++) {
        services[s] = mockup_workload(m, arena_printf(m->arena, "app%d-%d", app, s),
                                      1 + rng_below(rng, 9), 200 + 100 * rng_below(rng, 7));
        services[s]->app = arena_printf(m->arena, "app%d", app);
        services[s]->pool = lifecycle->pool->id;
        services[s]->profile = pb_text(lifecycle->options.production ? "production" : "");
        /* Layers of three, each called from the one above. */
        int parent = rng_below(rng, 3);
        for (int p = 0; s >= 3 && p < 3; p++) {
            if (p != parent && rng_below(rng, 8))
                continue;
            PbEdge *edge = mockup_edge(m, services[s / 3 * 3 - 3 + p], services[s],
                                       round(pow(10, 1 + rng_below(rng, 300) / 100.0)) * 1e3);
            edge->routing = lifecycle->options.production ? PB_ROUTING(AUTO) : PB_ROUTING(SPREAD);
        }
    }
}

struct lifecycle *lifecycle_create(struct lifecycle_options options)
{
    struct rig *rig = rig_create(false);
    struct mockup *m = &rig->m;
    struct lifecycle *lifecycle = ARENA_NEW(m->arena, struct lifecycle, 1);
    int workloads = options.apps * LIFECYCLE_SERVICES;
    require(lifecycle);
    *lifecycle = (struct lifecycle){
        .rig = rig,
        .options = options,
        .rng = rng_stream(options.seed, 0),
        .pods = ARENA_NEW(m->arena, struct lifecycle_pod, workloads * MAX_PODS_PER_WORKLOAD),
        .exposed = ARENA_NEW(m->arena, bool, workloads),
        .pool = pb_pool_new(m->arena),
    };
    PbExclusion *cordoned = pb_exclusion_new(m->arena);
    require(!arena_failed(m->arena));
    m->options->effort = options.effort;
    rig_restart(rig, false);
    lifecycle->pool->id = pb_text("open");
    MUST_PUSH(m, lifecycle->pool, exclusions, cordoned);
    MUST_PUSH(m, m->cluster, pools, lifecycle->pool);
    for (int n = 0; n < options.nodes; n++) {
        PbNode *node = mockup_node(m, arena_printf(m->arena, "%d", n), NODE_CPU);
        node->site = node->zone = arena_printf(m->arena, "zone%d", n % 3);
    }
    rig_reset(rig);
    for (int app = 0; app < options.apps; app++)
        add_workloads(lifecycle, app);
    return lifecycle;
}

void lifecycle_destroy(struct lifecycle *lifecycle)
{
    rig_destroy(lifecycle->rig);
}

/* A Deployment's default strategy is 25% of each. */
static void define(struct lifecycle *lifecycle, int w)
{
    PbWorkload *workload = cluster_of(lifecycle)->workloads[w];
    workload->max_surge = howmany(workload->replicas, 4);
    workload->max_unavailable = workload->replicas / 4;
    rig_change(lifecycle->rig, NULL, workload);
}

void lifecycle_add_app(struct lifecycle *lifecycle)
{
    for (int s = 0; s < LIFECYCLE_SERVICES; s++)
        define(lifecycle, lifecycle->arrived++);
}

void lifecycle_scale(struct lifecycle *lifecycle, int workload, int by)
{
    cluster_of(lifecycle)->workloads[workload]->replicas += by;
    define(lifecycle, workload);
}

#define EACH_POD(pod, lifecycle)                                                                   \
    struct lifecycle_pod *pod = (lifecycle)->pods;                                                 \
    (pod) < (lifecycle)->pods + (lifecycle)->pod_count;                                            \
    (pod)++

void lifecycle_restart(struct lifecycle *lifecycle, int first_workload, int count)
{
    for (int w = first_workload; w < first_workload + count; w++) {
        cluster_of(lifecycle)->workloads[w]->revision =
            arena_printf(lifecycle->rig->m.arena, "%d", ++lifecycle->serial);
        lifecycle->exposed[w] = false;
        define(lifecycle, w);
        for (EACH_POD(pod, lifecycle)) {
            if (pod->workload == w) {
                pod->spec->outgoing = true;
                rig_put(lifecycle->rig, pod->spec);
            }
        }
    }
}

void lifecycle_cordon(struct lifecycle *lifecycle, int node, bool cordoned)
{
    PbCluster changed = *cluster_of(lifecycle);
    PbExclusion *exclusion = lifecycle->pool->exclusions[0];
    changed.nodes[node]->cordoned = cordoned;
    exclusion->n_nodes = 0;
    for (size_t n = 0; n < changed.n_nodes; n++) {
        if (changed.nodes[n]->cordoned)
            MUST_PUSH(&lifecycle->rig->m, exclusion, nodes, changed.nodes[n]->name);
    }
    PbClusterChange change = STOWAGE__V1__CLUSTER_CHANGE__INIT;
    changed.n_workloads = 0;
    change.changed = &changed;
    rig_apply(lifecycle->rig, &change);
}

static void terminate(const struct lifecycle *lifecycle, struct lifecycle_pod *pod)
{
    pod->spec->terminating = true;
    pod->due = lifecycle->rig->call.now + (pod->node < 0 ? 0 : lifecycle->options.stop);
    rig_put(lifecycle->rig, pod->spec);
}

void lifecycle_evict(struct lifecycle *lifecycle, int node)
{
    for (EACH_POD(pod, lifecycle)) {
        if (pod->node == node)
            terminate(lifecycle, pod);
    }
}

static void create_pod(struct lifecycle *lifecycle, int w)
{
    struct mockup *m = &lifecycle->rig->m;
    PbPod *spec = mockup_pod(m, m->cluster->workloads[w], NULL);
    m->cluster->n_pods = 0;
    spec->uid = spec->name = arena_printf(m->arena, "%d", ++lifecycle->serial);
    require(lifecycle->pod_count < (int)m->cluster->n_workloads * MAX_PODS_PER_WORKLOAD);
    lifecycle->pods[lifecycle->pod_count++] =
        (struct lifecycle_pod){.spec = spec,
                               .workload = w,
                               .node = -1,
                               .serial = lifecycle->serial,
                               .gated = lifecycle->options.gated && !lifecycle->stock};
    lifecycle->counts.created++;
    rig_put(lifecycle->rig, spec);
}

static bool is_ready(const struct lifecycle *lifecycle, const struct lifecycle_pod *pod)
{
    return pod->node >= 0 && !pod->spec->terminating && pod->due <= lifecycle->rig->call.now;
}

static int ready_beside(const struct lifecycle *lifecycle, const struct lifecycle_pod *of)
{
    int count = 0;
    for (EACH_POD(pod, lifecycle))
        count += pod->workload == of->workload && pod->node == of->node && is_ready(lifecycle, pod);
    return count;
}

/* A ReplicaSet's order: unready pods, the lowest cost, the most crowded node, the youngest. */
static bool goes_before(const struct lifecycle *lifecycle, const struct lifecycle_pod *a,
                        const struct lifecycle_pod *b)
{
    int order = COMPARE(is_ready(lifecycle, a), is_ready(lifecycle, b));
    order = order ? order : COMPARE(a->cost, b->cost);
    order = order ? order : COMPARE(ready_beside(lifecycle, b), ready_beside(lifecycle, a));
    return (order ? order : COMPARE(b->serial, a->serial)) < 0;
}

static void remove_pods(const struct lifecycle *lifecycle, int w, bool outgoing, int count)
{
    for (; count > 0; count--) {
        struct lifecycle_pod *first = NULL;
        for (EACH_POD(pod, lifecycle)) {
            if (pod->workload == w && !pod->spec->terminating && pod->spec->outgoing == outgoing &&
                (!first || goes_before(lifecycle, pod, first)))
                first = pod;
        }
        require(first);
        terminate(lifecycle, first);
    }
}

/* One sync of the Deployment controller. Gives whether the Deployment is complete. */
static bool reconcile(struct lifecycle *lifecycle, int w)
{
    const PbWorkload *workload = cluster_of(lifecycle)->workloads[w];
    const struct lifecycle_pod *any_ready = NULL;
    int old = 0, current = 0, ready = 0, all = 0;
    for (EACH_POD(pod, lifecycle)) {
        if (pod->workload != w)
            continue;
        all++;
        *(pod->spec->outgoing ? &old : &current) += !pod->spec->terminating;
        ready += is_ready(lifecycle, pod);
        any_ready = is_ready(lifecycle, pod) ? pod : any_ready;
    }
    if (old && workload->replicas > 1 && any_ready && ready_beside(lifecycle, any_ready) == ready &&
        !lifecycle->exposed[w]) {
        lifecycle->exposed[w] = true;
        lifecycle->counts.exposed++;
    }
    int wanted = workload->replicas - current;
    for (int i = MIN(wanted, wanted + workload->max_surge - old); i > 0; i--)
        create_pod(lifecycle, w);
    remove_pods(lifecycle, w, false, -wanted);
    remove_pods(lifecycle, w, true,
                MIN(old, ready - workload->replicas + workload->max_unavailable));
    return old == 0 && all == workload->replicas && ready == all;
}

/* The nodes that kube-scheduler's own filters pass, the emptiest first. */
static void find_feasible(const struct lifecycle *lifecycle, const struct lifecycle_pod *pending,
                          PbFilterRequest *request)
{
    struct mockup *m = &lifecycle->rig->m;
    int64_t *used = ARENA_NEW(m->arena, int64_t, m->cluster->n_nodes);
    require(used);
    for (EACH_POD(pod, lifecycle)) {
        if (pod->node >= 0)
            used[pod->node] += m->cluster->workloads[pod->workload]->requests[0]->value;
    }
    int64_t most = NODE_CPU - m->cluster->workloads[pending->workload]->requests[0]->value;
    int64_t least = INT64_MAX;
    for (size_t n = 0; n < m->cluster->n_nodes; n++) {
        if (used[n] > most || m->cluster->nodes[n]->cordoned)
            continue;
        MUST_PUSH(m, request, nodes, m->cluster->nodes[n]->name);
        if (used[n] < least) {
            least = used[n];
            request->nodes[request->n_nodes - 1] = request->nodes[0];
            request->nodes[0] = m->cluster->nodes[n]->name;
        }
    }
}

/* As engine_filter, it waits for a plan that is near. NULL if the pod is sent back. */
static char *choose_node(const struct lifecycle *lifecycle, const PbFilterRequest *request)
{
    struct rig *rig = lifecycle->rig;
    if (request->n_nodes == 0 || lifecycle->stock)
        return request->n_nodes ? request->nodes[0] : NULL;
    double deadline = rig->call.now + LONGEST_FILTER;
    const PbFilterReply *reply = rig_ask(rig, request);
    while (reply->verdict == PB_VERDICT(WAIT) &&
           fmax(rig->call.ready_at, rig->call.now) < deadline) {
        rig_pass(rig, TICK / 10);
        reply = rig_ask(rig, request);
    }
    assert_int_not_equal(reply->verdict, PB_VERDICT(ORDINARY));
    return reply->n_nodes ? reply->nodes[0] : NULL;
}

static void schedule(struct lifecycle *lifecycle, struct lifecycle_pod *pod)
{
    struct rig *rig = lifecycle->rig;
    PbFilterRequest request = STOWAGE__V1__FILTER_REQUEST__INIT;
    request.pod = pod->spec;
    find_feasible(lifecycle, pod, &request);
    char *node = choose_node(lifecycle, &request);
    if (!node) {
        lifecycle->counts.warned += pod->failures == 0;
        pod->due = rig->call.now + fmin(pow(2, pod->failures++), 10);
        return;
    }
    pod->cost = lifecycle->stock ? 0 : rig_bind(rig, pod->spec, node)->deletion_cost;
    pod->spec->node = node;
    pod->node = (int)strtol(node, NULL, 10);
    pod->due = rig->call.now + lifecycle->options.start;
    rig_put(rig, pod->spec);
}

/* As the shim, it asks about all gated pods at once. */
static void ungate(const struct lifecycle *lifecycle)
{
    struct rig *rig = lifecycle->rig;
    struct lifecycle_pod **gated = NULL;
    size_t count = 0;
    for (EACH_POD(pod, lifecycle)) {
        if (pod->gated && !pod->spec->terminating)
            require(ARENA_PUSH(rig->m.arena, gated, count, pod) == 0);
    }
    if (count == 0)
        return;
    char **uids = ARENA_NEW(rig->m.arena, char *, count);
    require(uids);
    for (size_t i = 0; i < count; i++)
        uids[i] = gated[i]->spec->uid;
    PbUngateReply reply = rig_ungate_among(rig, uids, count);
    for (size_t i = 0; i < reply.n_positions; i++)
        gated[reply.positions[i]]->gated = false;
}

static void write_costs(struct lifecycle *lifecycle)
{
    const PbAppsReply *reply = rig_apps(lifecycle->rig, lifecycle->status_version);
    lifecycle->status_version = reply->version;
    for (size_t a = 0; a < reply->n_apps && !lifecycle->stock; a++) {
        for (size_t i = 0; i < reply->apps[a]->n_deletion_costs; i++) {
            const PbDeletionCost *cost = reply->apps[a]->deletion_costs[i];
            int serial = (int)strtol(cost->uid, NULL, 10);
            for (EACH_POD(pod, lifecycle))
                pod->cost = pod->serial == serial ? cost->cost : pod->cost;
        }
    }
}

static bool tick(struct lifecycle *lifecycle)
{
    bool complete = true;
    for (int w = 0; w < lifecycle->arrived; w++)
        complete &= reconcile(lifecycle, w);
    int kept = 0;
    for (EACH_POD(pod, lifecycle)) {
        if (pod->spec->terminating && pod->due <= lifecycle->rig->call.now)
            rig_gone(lifecycle->rig, pod->spec);
        else
            lifecycle->pods[kept++] = *pod;
    }
    lifecycle->pod_count = kept;
    ungate(lifecycle);
    for (EACH_POD(pod, lifecycle)) {
        if (pod->node < 0 && !pod->spec->terminating && pod->due <= lifecycle->rig->call.now &&
            !pod->gated)
            schedule(lifecycle, pod);
    }
    if (lifecycle->stock)
        lifecycle->rig->call.now += TICK;
    else
        rig_pass(lifecycle->rig, TICK);
    write_costs(lifecycle);
    return complete;
}

double lifecycle_pass(struct lifecycle *lifecycle, double seconds)
{
    double began = lifecycle->rig->call.now;
    while (lifecycle->rig->call.now < began + seconds)
        tick(lifecycle);
    return lifecycle->rig->call.now - began;
}

double lifecycle_run(struct lifecycle *lifecycle)
{
    double began = lifecycle->rig->call.now;
    while (!tick(lifecycle))
        assert_true(lifecycle->rig->call.now < began + LONGEST_RUN);
    return lifecycle->rig->call.now - began;
}

double lifecycle_settle(struct lifecycle *lifecycle)
{
    double seconds = lifecycle_run(lifecycle);
    for (int i = 0; i < 10 && !lifecycle->stock; i++)
        rig_pass(lifecycle->rig, PAUSE / 10);
    lifecycle_run(lifecycle);
    return seconds;
}

static double value_of(const struct lifecycle *lifecycle, bool afresh)
{
    struct arena *arena = arena_create();
    struct error err;
    PbCluster cluster = *cluster_of(lifecycle);
    cluster.n_workloads = lifecycle->arrived;
    for (EACH_POD(pod, lifecycle))
        require(afresh || PB_PUSH(arena, &cluster, pods, pod->spec) == 0);
    const PbPlan *plan = planner_plan(&cluster, lifecycle->rig->m.options, arena, &err);
    require(plan && plan->n_groups == 1 && plan->n_unplaced == 0);
    double value = plan->groups[0]->value;
    arena_destroy(arena);
    return value;
}

double lifecycle_value(const struct lifecycle *lifecycle)
{
    return value_of(lifecycle, false);
}

double lifecycle_fresh_value(const struct lifecycle *lifecycle)
{
    return value_of(lifecycle, true);
}
