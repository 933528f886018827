/* Tells the owners of workloads what the planner warns of, such as an edge that names nothing. */
#include "k8s/shim/controller.h"
#include "k8s/shim/lull.h"
#include "util/clock.h"
#include "util/map.h"

struct state {
    double interval;
    struct lull lull;
};

static int post_warnings(struct shim *shim, const PbPlan *plan, struct arena *arena,
                         struct error *err)
{
    const PbCluster *cluster = shim_cluster(shim, arena, err);
    if (!cluster)
        return -1;
    struct map workloads = {0};
    int result = 0;
    for (size_t i = 0; i < cluster->n_workloads && result == 0; i++)
        result = map_put(&workloads, cluster->workloads[i]->id, cluster->workloads[i]);
    for (size_t i = 0; i < plan->n_warnings; i++) {
        const PbWorkload *workload = map_get(&workloads, plan->warnings[i]->workload_id);
        if (workload && !workload->foreign)
            shim_event(shim, workload->kind, workload->namespace_, workload->name,
                       &(struct event){"PlanWarning", plan->warnings[i]->text, true});
    }
    map_clear(&workloads);
    return result < 0 ? error_no_memory(err) : 0;
}

static int run(void *context, struct shim *shim, struct arena *arena, struct error *err)
{
    struct state *state = context;
    if (!lull_due(&state->lull, feed_state(shim->feed).definitions, clock_now()))
        return 0;
    PbPlanOptions options = shim_quick_plan();
    const PbPlan *plan = backend_plan(shim->backend, NULL, &options, arena, err);
    if (!plan || (plan->n_warnings > 0 && post_warnings(shim, plan, arena, err) < 0))
        return -1;
    state->lull.done = state->lull.seen;
    return 0;
}

static void declare(void *context, struct flag *flags)
{
    struct state *state = context;
    state->interval = 5;
    flags[0] = (struct flag){"warn-interval", .argument = "TIME", .seconds = &state->interval,
                             .help = "how often to look for warnings to post; 0 for never (5s)"};
}

static double period(const void *context)
{
    const struct state *state = context;
    return state->interval;
}

const struct controller warnings_controller = {
    .name = "warnings",
    .state_size = sizeof(struct state),
    .declare = declare,
    .period = period,
    .run = run,
};
