/* The rebalancer: asks the server for moves that pay, and hands them to a queue for each group. */
#include "k8s/shim/controllers/controller.h"
#include "k8s/shim/controllers/rebalance_queue.h"
#include "util/clock.h"
#include "util/text.h"

#include <math.h>
#include <string.h>

#define BUSY_PERIOD 0.5
#define SEARCH_SECONDS 20
#define SYNC_SECONDS 5

static const struct metric queues_metric = {"stowage_rebalance_active_series", METRIC_GAUGE,
                                            "Series of moves that are begun and not finished.",
                                            NULL};
static const struct metric searches_metric = {
    "stowage_rebalance_searches_total", METRIC_COUNTER,
    "Searches for moves, by whether they found some or none.", "found"};

struct rebalancer {
    struct rebalance_options options;
    struct subscription subscription;
    struct map queues; /* by key */
    bool busy;         /* something is to be done before the interval is over */
};

static void declare(void *state, struct flag *flags)
{
    struct rebalance_options *options = &((struct rebalancer *)state)->options;
    *options = (struct rebalance_options){.interval = 10,
                                          .cooldown = 300,
                                          .timeout = 300,
                                          .max_moves = 5,
                                          .lookahead = 100,
                                          .min_gain = 0.05};
    const struct flag own[] = {
        {"rebalance", 0, NULL, "move the pods of apps that opt in", .on = &options->on},
        {"rebalance-dry-run", 0, NULL, "only report the moves, as Events", .on = &options->dry_run},
        {"rebalance-interval", 0, "TIME", "between looks at the cluster (10s)",
         .seconds = &options->interval},
        {"rebalance-max-moves", 0, "N", "evictions in a namespace between cooldowns (5)",
         .count = &options->max_moves},
        {"rebalance-cooldown", 0, "TIME", "a namespace's rest after them (5m)",
         .seconds = &options->cooldown},
        {"rebalance-min-gain", 0, "SHARE", "what a series of moves must save (5%)",
         .number = &options->min_gain},
        {"rebalance-lookahead", 0, "N", "the longest series, made over several rounds (100)",
         .count = &options->lookahead},
        {"rebalance-timeout", 0, "TIME", "for a replacement to be ready (5m)",
         .seconds = &options->timeout},
    };
    memcpy(flags, own, sizeof own);
}

static double period(const void *state)
{
    const struct rebalancer *rebalancer = state;
    if (!rebalancer->options.on && !rebalancer->options.dry_run)
        return 0;
    return rebalancer->busy ? BUSY_PERIOD : fmax(rebalancer->options.interval, BUSY_PERIOD);
}

static void drop_queues(struct rebalancer *rebalancer)
{
    struct map_entry *entry = NULL;
    for (size_t at = 0; (entry = map_next(&rebalancer->queues, &at));)
        move_queue_destroy(entry->value);
    map_clear(&rebalancer->queues);
    rebalancer->busy = false;
}

static void forget(void *state)
{
    struct rebalancer *rebalancer = state;
    cache_unsubscribe(&rebalancer->subscription);
    drop_queues(rebalancer);
}

/* Leaves a queue for each group, and no other. */
static int renew_queues(struct rebalancer *rebalancer, const struct rebalance_round *round,
                        struct error *err)
{
    struct map kept = {0};
    int result = 0;
    for (int i = 0; result == 0 && i < round->view.group_count; i++) {
        const struct move_group *group = round->view.groups[i];
        struct move_queue *queue = map_remove(&rebalancer->queues, group->key);
        queue = queue ? queue : move_queue_create(group, round);
        if (queue && map_put(&kept, queue->key, queue) == 0)
            continue;
        if (queue)
            move_queue_destroy(queue);
        result = error_no_memory(err);
    }
    drop_queues(rebalancer);
    rebalancer->queues = kept;
    return result;
}

/* One search. It covers one namespace, or all the groups that follow clients. */
struct move_search {
    struct rebalancer *rebalancer;
    struct rebalance_round *round;
    const struct move_group *group; /* NULL for the latter */
};

static struct move_queue *queue_of(const struct rebalancer *rebalancer,
                                   const struct move_group *group)
{
    return map_get(&rebalancer->queues, group->key);
}

static bool is_free(const struct move_queue *queue, double now)
{
    return !queue->series && now >= queue->next_step;
}

static bool takes_part(const struct move_search *search, const struct move_group *group)
{
    if (search->group)
        return group == search->group;
    return group->follows && is_free(queue_of(search->rebalancer, group), search->round->now);
}

/* Changes with all that a search depends on, but for the room that other namespaces take. 0 when no
 * pod could move. */
static uint64_t prospects_hash(const struct move_queue *queue, const struct move_group *group,
                               double now)
{
    uint64_t sum = 0;
    for (int u = 0; u < group->workload_count; u++) {
        const struct moving_workload *workload = group->workloads[u];
        for (int i = move_queue_holds_back(queue, workload, now) ? 0 : workload->pod_count;
             i-- > 0;)
            sum += *workload->pods[i].spec->immovable
                       ? 0
                       : pb_hash(group->fingerprint, workload->pods[i].spec);
    }
    return sum;
}

static bool is_due(const struct move_queue *queue, const struct move_group *group, double now)
{
    uint64_t hash = is_free(queue, now) ? prospects_hash(queue, group, now) : 0;
    return hash && (now >= queue->next_look || hash != queue->looked_at);
}

static void hold_back(const struct move_search *search, const struct move_group *group,
                      PbMoveOptions *moves)
{
    const struct move_queue *queue = queue_of(search->rebalancer, group);
    for (int w = 0; w < group->workload_count; w++) {
        const struct moving_workload *workload = group->workloads[w];
        bool stays = !takes_part(search, group) ||
                     move_queue_holds_back(queue, workload, search->round->now);
        for (int i = 0; stays && i < workload->pod_count; i++)
            (void)PB_PUSH(search->round->arena, moves, staying, workload->pods[i].spec->uid);
    }
}

/* Names the namespaces that take part, and the pods in them that must stay. */
static void confine(const struct move_search *search, PbPlanRequest *request, PbMoveOptions *moves)
{
    const struct rebalance_round *round = search->round;
    struct move_group **groups = round->view.groups;
    /* The groups of one namespace stand together. */
    for (int first = 0, past = 0; first < round->view.group_count; first = past) {
        char *namespace = groups[first]->workloads[0]->spec->namespace_;
        bool any = false;
        while (past < round->view.group_count &&
               text_equal(groups[past]->workloads[0]->spec->namespace_, namespace))
            any |= takes_part(search, groups[past++]);
        if (!any)
            continue;
        (void)PB_PUSH(round->arena, request, namespaces, namespace);
        for (int g = first; g < past; g++)
            hold_back(search, groups[g], moves);
    }
}

static PbPlan *find_moves(const struct move_search *search, int max_moves, struct error *err)
{
    struct rebalance_round *round = search->round;
    PbPlanRequest request = STOWAGE__V1__PLAN_REQUEST__INIT;
    PbPlanOptions *options = request.options = pb_plan_options_new(round->arena);
    PbMoveOptions *moves = pb_move_options_new(round->arena);
    if (moves)
        confine(search, &request, moves);
    if (!options || !moves || arena_failed(round->arena)) {
        error_no_memory(err);
        return NULL;
    }
    moves->max_moves = max_moves;
    moves->min_gain = round->options->min_gain;
    moves->opted_in_only = true;
    options->moves = moves;
    options->time_limit = SEARCH_SECONDS;
    options->threads = 1; /* scheduling comes first */
    /* A server that lacks the end of the last move would undo it. */
    if (!sync_flush(round->shim->sync, SYNC_SECONDS)) {
        error_set(err, "stowage-server does not have the latest changes yet");
        return NULL;
    }
    PbPlan *plan = backend_plan(round->shim->backend, &request, round->arena, err);
    if (plan)
        metrics_record(round->shim->metrics, &searches_metric, plan->n_moves ? "some" : "none", 1);
    return plan;
}

static void report_dry_run(const struct rebalance_round *round, const PbPlan *plan)
{
    for (size_t i = 0; i < plan->n_moves; i++) {
        const PbMove *move = plan->moves[i];
        const struct moving_workload *workload =
            rebalance_view_find(&round->view, move->workload_id, false);
        if (!workload || move->group < 0 || (size_t)move->group >= plan->n_groups)
            continue;
        const PbGroup *group = plan->groups[move->group];
        double gain = group->value - group->value_after_moves;
        announce_move(workload, round, "WouldMove", false,
                      "Dry run: pod %s would move from %s to %s, in a series of %zu that %s the "
                      "%s objective by %.4g %s",
                      move->pod, move->from, move->to, plan->n_moves,
                      gain > 0 ? "lowers" : "mends a risk or a broken rule, and raises",
                      group->objective, fabs(gain), group->unit);
    }
}

static int hand_out(const struct move_search *search, const PbPlan *plan, bool exhaustive,
                    struct error *err)
{
    struct rebalance_round *round = search->round;
    if (round->options->dry_run)
        report_dry_run(round, plan);
    for (int p = 0; p < round->view.group_count; p++) {
        const struct move_group *group = round->view.groups[p];
        struct move_queue *queue = queue_of(search->rebalancer, group);
        if (!takes_part(search, group))
            continue;
        queue->looked_at = prospects_hash(queue, group, round->now);
        queue->next_look =
            exhaustive || round->options->dry_run ? round->now + round->options->cooldown : 0;
        if (!round->options->dry_run && plan->n_moves &&
            move_queue_adopt(queue, group, plan, round, err) < 0)
            return -1;
        search->rebalancer->busy |= queue->series != NULL;
    }
    return 0;
}

/* Where no short series pays, a longer one may: whole services trading nodes, for example. */
static int improve_namespace(const struct move_search *search, struct error *err)
{
    const struct rebalance_options *options = search->round->options;
    const PbPlan *plan = find_moves(search, options->max_moves, err);
    if (plan && plan->n_moves == 0 && options->lookahead > options->max_moves)
        plan = find_moves(search, options->lookahead, err);
    return plan ? hand_out(search, plan, true, err) : -1;
}

static int follow_clients(const struct move_search *search, int max_moves, struct error *err)
{
    const PbPlan *plan = find_moves(search, max_moves, err);
    return plan ? hand_out(search, plan, plan->n_moves < (size_t)max_moves, err) : -1;
}

/* Of the namespaces only one gets a search, so that moves under way are soon looked at again. */
static int look_for_moves(struct rebalancer *rebalancer, struct rebalance_round *round,
                          struct error *err)
{
    const struct move_group *next = NULL;
    bool followers_due = false;
    int follower_moves = round->options->max_moves;
    for (int p = 0; p < round->view.group_count; p++) {
        const struct move_group *group = round->view.groups[p];
        const struct move_queue *queue = queue_of(rebalancer, group);
        follower_moves -= group->follows && queue->series;
        if (!is_due(queue, group, round->now))
            continue;
        followers_due |= group->follows;
        rebalancer->busy |= !group->follows && next;
        if (!group->follows && (!next || queue->next_look < queue_of(rebalancer, next)->next_look))
            next = group;
    }
    if (followers_due && follower_moves > 0 &&
        follow_clients(&(struct move_search){rebalancer, round, NULL}, follower_moves, err) < 0)
        return -1;
    if (!next || round->options->max_moves == 0)
        return 0;
    /* Also after a failure, the others go first. */
    queue_of(rebalancer, next)->next_look = round->now;
    return improve_namespace(&(struct move_search){rebalancer, round, next}, err);
}

static int work(struct rebalancer *rebalancer, struct rebalance_round *round, struct error *err)
{
    int active = 0;
    if (renew_queues(rebalancer, round, err) < 0)
        return -1;
    for (int p = 0; p < round->view.group_count; p++) {
        const struct move_group *group = round->view.groups[p];
        struct move_queue *queue = queue_of(rebalancer, group);
        for (int u = 0; u < group->workload_count; u++) {
            if (group->workloads[u]->refusal)
                announce_move(group->workloads[u], round, "NotRebalanced", true,
                              "Its pods are not moved: %s", group->workloads[u]->refusal);
        }
        if (queue->series && move_queue_advance(queue, group, round, err) < 0)
            return -1;
        active += queue->series != NULL;
        rebalancer->busy |=
            queue->series && queue->next_step < round->now + round->options->interval;
    }
    metrics_record(round->shim->metrics, &queues_metric, NULL, active);
    return look_for_moves(rebalancer, round, err);
}

static int run(void *state, struct shim *shim, struct arena *arena, struct error *err)
{
    struct rebalancer *rebalancer = state;
    struct rebalance_round round = {
        .options = &rebalancer->options, .shim = shim, .arena = arena, .now = clock_now()};
    int result = rebalance_view_take(&round.view, &rebalancer->subscription, shim, arena, err);
    if (result == 0)
        result = work(rebalancer, &round, err);
    rebalancer->busy &= result == 0;
    rebalance_view_clear(&round.view);
    return result;
}

const struct controller rebalance_controller = {
    .name = "rebalance",
    .state_size = sizeof(struct rebalancer),
    .declare = declare,
    .period = period,
    .run = run,
    .forget = forget,
};
