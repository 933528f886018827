#include "cli/planning.h"

#include "cli/command.h"
#include "cli/progress.h"
#include "server/planner/planner.h"
#include "solver/objective.h"
#include "util/text.h"

#include <sys/ioctl.h>
#include <unistd.h>

/* Adds to a list that ends in NULL, unless the name is there or the list is full. */
static void add_name(const char **names, const char *name)
{
    int i = 0;
    while (names[i] && !text_equal(names[i], name))
        i++;
    if (i + 1 < MAX_NAMES)
        names[i] = name;
}

void planning_init(struct planning *planning)
{
    PbPlanOptions *options = &planning->options;
    *planning = (struct planning){
        .options = STOWAGE__V1__PLAN_OPTIONS__INIT,
        .flags = {
            input_filename_flag(&planning->input),
            input_namespace_flag(&planning->input),
            {"objective", 0, "NAME", "use this objective for every app",
             .text = &planning->objective, .choices = planning->objective_names},
            {"algorithm", 0, "NAME", "see `stowage objectives` (auto)",
             .text = &planning->algorithm, .choices = planning->algorithm_names},
            {"seed", 0, "N", "the same input and seed give the same plan (0)",
             .seed = &options->seed},
            {"effort", 0, "FACTOR", "scale the search's work (1)", .number = &options->effort},
            {"time-limit", 0, "TIME", "stop with the best plan so far (60s)",
             .seconds = &options->time_limit},
            {"threads", 0, "N", "never changes the plan (one a core)", .count = &options->threads},
            {"as-written", 0, NULL, "keep replicas and requests, even with demand",
             .on = &planning->as_written},
            {"afresh", 0, NULL, "plan as though no replica were bound yet",
             .on = &planning->afresh},
        }};
    options->effort = 1;
    options->time_limit = 60;
    for (const struct objective *const *objective = objectives; *objective; objective++) {
        add_name(planning->objective_names, (*objective)->name);
        for (const struct algorithm *one = (*objective)->algorithms; one && one->name; one++)
            add_name(planning->algorithm_names, one->name);
    }
}

int planning_load(struct planning *planning, struct error *err)
{
    PbPlanOptions *options = &planning->options;
    if (options->effort == 0)
        return error_set(err, "--effort must be above 0");
    if (options->time_limit == 0)
        return error_set(err, "--time-limit must be above 0");
    options->objective = pb_text(planning->objective);
    options->algorithm = pb_text(planning->algorithm);
    options->as_written = planning->as_written;
    if (*options->objective && !objective_find(options->objective, err))
        return error_wrap(err, "--objective");
    if (input_load(&planning->input, err) < 0)
        return -1;
    planning->cluster = input_cluster(&planning->input, err);
    return planning->cluster ? 0 : -1;
}

static int unbind_all(struct planning *planning, struct error *err)
{
    for (size_t i = 0; i < planning->cluster->n_workloads; i++) {
        const PbWorkload *workload = planning->cluster->workloads[i];
        if (!workload->foreign &&
            PB_PUSH(planning->input.arena, &planning->options, afresh, workload->id) < 0)
            return error_no_memory(err);
    }
    return 0;
}

static void print_warnings(const PbPlan *plan)
{
    for (size_t i = 0; i < plan->n_warnings; i++)
        command_warn(NULL, plan->warnings[i]->text);
    if (plan->n_placements == 0 && plan->n_unplaced == 0)
        command_warn(NULL, "nothing to place: the input holds no Deployment, StatefulSet, Job, Pod "
                           "or other workload that wants a replica");
}

static int terminal_width(void)
{
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

int planning_run(struct planning *planning, struct error *err)
{
    const PbCluster *cluster = planning->cluster;
    if (planning->afresh && unbind_all(planning, err) < 0)
        return -1;
    struct phrase job;
    snprintf(job.text, sizeof job.text, "planning %zu workload%s on %zu node%s",
             cluster->n_workloads, plural((long)cluster->n_workloads), cluster->n_nodes,
             plural((long)cluster->n_nodes));
    struct progress *progress = progress_start(job.text);
    const PbPlan *plan = planner_plan(cluster, &planning->options, planning->input.arena, err);
    progress_stop(progress);
    if (!plan)
        return -1;
    print_warnings(plan);
    planning->report = (struct report){.cluster = cluster, .plan = plan, .width = terminal_width()};
    return 0;
}
