/* What the files of the live state share. */
#pragma once

#include "planner/ranks.h"
#include "server/live/live.h"
#include "server/live/pod_cache.h"

/* The lists that an app can be in. The first are those of enum job_kind. */
enum app_list {
    APPS_EXPECTING = JOB_KINDS, /* its plan may have free places */
    APPS_SHORT,                 /* its plan left replicas without a place */
    APPS_REPORTED,              /* it has a status; in the order of their versions */
    APPS_GONE,                  /* it is kept only to tell that it is gone */
    APP_LISTS,
};

enum {
    ROOMY_NODES = 32
};

/* The workloads that share a service name, those of other schedulers included. */
struct live_service {
    LIST_HEAD(, workload_state) workloads;
    char key[];
};

struct live_app {
    LIST_HEAD(, workload_state) workloads; /* those that are ours */
    TAILQ_ENTRY(live_app) links[APP_LISTS];
    bool listed[APP_LISTS];

    /* Versions of the live state. */
    uint64_t changed; /* of its last change that calls for a plan from nothing, until it has one */
    uint64_t stale;   /* of its last change of any kind */
    uint64_t planned; /* that its latest plan took in */

    double first_arrival, last_arrival; /* of new workloads and revisions, until planned; or 0 */
    double progress;                    /* the latest of its workloads' */
    double search_began; /* of a running plan that may give up its free places; or 0 */
    int size, arrivals;  /* its workloads, and those among them that have so arrived */
    int unresolved;      /* the workloads that have that flag */
    bool grows;          /* one of its workloads is new */
    bool urgent;         /* a pod waits for a repair */
    bool disturbed;      /* a pod has gone where the plan had no place */
    bool search_all;     /* a sample of the nodes had too little room, so the next plan sees all */
    bool searched_all;   /* that has been tried since it last changed */
    bool needs_vacancy;  /* its plan counts on the room of pods that are leaving */
    bool gated;          /* its latest new pod came through the scheduling gate */
    bool has_max_fill;   /* by its profile in its latest plan */
    char *error;         /* why it is not planned, or NULL */
    const char *objective;

    bool has_target; /* the counts hold a target that is better than the present placement */
    double target_value, value_floor;
    double value;          /* by its latest review, or by a rollout's plan since */
    double target_at;      /* when it was last looked for; 0 if the app has changed since */
    int gone_since_target; /* replicas */
    bool restarted;        /* and has not come to rest; `target_value` is then the value before */

    double review_first, review_last; /* when a review was called for */
    double reviewed_at;
    struct definition *status; /* an AppStatus with no deletion costs or target, or NULL */
    uint64_t status_version;
    uint64_t costs_digest;
    char key[]; /* as names_app_key */
};

struct live {
    struct live_config config;
    struct pod_cache cache;
    struct map pools, apps, services;
    struct definition *topology; /* may be NULL */

    bool synced;
    bool resetting;   /* more messages of a reset are to come */
    uint64_t listing; /* counts the whole lists of definitions */
    uint64_t version; /* rises with each change that a plan should take in */

    TAILQ_HEAD(app_queue, live_app) lists[APP_LISTS];
    int list_sizes[APP_LISTS];
    double plan_due;              /* no app's plan is due before it */
    double rest_until[JOB_KINDS]; /* no job that nobody waits for starts before it */
    double last_arrival;          /* of any app */
    double targets_current_at;    /* when a new pod last found no target to be sought */
    TAILQ_HEAD(, live_job) jobs;  /* the open ones, oldest first */

    /* Changes that concern many apps. They are passed on when the next job begins. */
    bool room_freed, nodes_changed, nodes_gained;

    char *roomy[ROOMY_NODES]; /* the nodes that last gained room, in a ring */
    int next_roomy;
    size_t sample_cursor;

    uint64_t status_version;
    uint64_t oldest_status; /* a caller that has seen less may have missed an app that is gone */
    uint64_t plans;
    double plan_seconds;
    uint64_t expired_holds;
};

/* Each sets the call's message and gives its result. */
enum live_result live_no_memory(struct live_call *call);
enum live_result live_not_synced(struct live_call *call);

/* apps.c: the lists of apps, and when each app is due. */

/* Adding puts the app last, also if it was in the list. */
void app_list_add(struct live *live, struct live_app *app, int list);
void app_list_remove(struct live *live, struct live_app *app, int list);

/* The app's plan needs a repair, and its status a review. `app` may be NULL. */
void app_note_stale(struct live *live, struct live_app *app);

/* As that, and the repair is due at once. */
void app_note_urgent(struct live *live, struct live_app *app);

/* A workload of ours is to be planned from nothing, together with its app. */
void app_note_changed(struct live *live, struct workload_state *workload);

/* As that, once the rest of the app has had the time to arrive. */
void app_note_arrival(struct live *live, struct workload_state *workload, double now);

/* A workload restarts and is otherwise the same, which may leave its app's target as it is. */
void app_note_restart(struct live_app *app);

void app_ask_review(struct live *live, struct live_app *app, double now);

/* Call it for each new pod. */
void live_defer_targets(struct live *live, double now);

/* When the app's changes may be planned, and when any plan of it is due. */
double app_settled_at(const struct live *live, const struct live_app *app);
double app_plan_due(const struct live *live, const struct live_app *app);

/* Forget one workload's change; all up to a version, which a plan has taken in. */
void app_clear_change(struct workload_state *workload);
void app_clear_changes(struct live_app *app, uint64_t version);

/* The pods that would have to move to reach the target; 0 without one. */
int app_off_target(const struct live_app *app);

/* Whether it is in a rollout, or its pods are still taking their places. */
bool app_is_in_flux(const struct live_app *app);

/* Whether its last review found it near its target. */
bool app_is_well_placed(const struct live_app *app);

/* `error` may be NULL. */
void app_set_error(struct live_app *app, const char *error);

/* Forgets an app that has no workload, but for what it takes to tell that. */
void app_tidy(struct live *live, struct live_app *app);
void app_destroy(struct live_app *app);

/* workloads.c: workloads as they are defined, and their ties. */

/* -1 when memory runs out. */
int workload_define(struct live *live, const PbWorkload *spec, double now);
void workload_undefine(struct live *live, struct workload_state *workload);

/* Visits the ids that its edges, reads and rules name, until a visit gives -1. */
int workload_visit_named(const PbWorkload *spec, int (*visit)(void *context, const char *id),
                         void *context);

/* The other apps that it has ties with, and that expect pods, repair their plans. */
void workload_alert_neighbours(struct live *live, const struct workload_state *workload);

/* Whether the replicas stand on a cordoned node, and so count as leaving. */
bool node_count_drains(const struct live *live, const struct node_count *count);

/* The replicas that are wanted, and neither bound nor held on a node that keeps them. */
int workload_missing(const struct live *live, const struct workload_state *workload);
int workload_free_places(const struct workload_state *workload);

/* Whether it has changed or lost a replica since its app's latest plan. */
bool workload_awaits_plan(const struct workload_state *workload);

/* Whether its controller will end another old pod without waiting for a new one to get a node. */
bool workload_will_vacate(const struct workload_state *workload);

/* Its rollout has taken a step: it began, or a pod got a place, began to leave or is gone. */
void workload_extend_deadline(const struct live *live, struct workload_state *workload, double now);

/* One of its pods has taken a planned place. */
void workload_note_progress(const struct live *live, struct workload_state *workload, double now);

/* Whether its rollout took a step so lately that others may count on the room of its old pods. A
 * stuck or paused rollout must not make them wait. */
bool workload_makes_progress(const struct workload_state *workload, double now);

/* pods.c: what the coming and going of pods means for the plans. */

/* -1 when memory runs out. */
int live_put_pod(struct live *live, const PbPod *spec, double now);
void live_remove_pod(struct live *live, struct pod_state *pod, double now);

/* Call after a pod has taken a node: plans need a repair unless one had a place for it. */
void live_note_placed(struct live *live, const struct pod_state *pod);

/* A node has more room than before. */
void live_note_room(struct live *live, const struct node_state *node);

/* Ends a hold. A pod that only Filter told of, or a reservation, is forgotten. */
void live_drop_hold(struct live *live, struct pod_state *pod);

/* waits.c: what a pod may wait for, behind its gate or in Filter. */

/* Why the server has no say on the pod, or NULL. */
const char *pod_why_not_ours(const struct pod_state *pod);

/* False for NULL, for a pod that has a node, is leaving or is not ours, and while its workload has
 * a reservation. */
bool pod_may_stay_gated(const struct pod_state *pod);

/* Ungate, or else Filter, asks about a pod. Its waits count from the first time. */
void pod_note_asked(struct live *live, struct pod_state *pod, bool gated, double now);

/* Whether a wait that began at `since` may go on. */
bool pod_is_patient(const struct live *live, const struct pod_state *pod, double since, double now);

/* Whether a pod behind its gate may go on waiting for old pods to leave. */
bool pod_may_await_vacancy(const struct live *live, const struct pod_state *pod, double now);

/* A pod has its app's plan brought up to date once. Gives whether that is still to come. */
bool pod_awaits_repair(struct live *live, struct pod_state *pod);

/* Whether an old pod that will go without our help stands on one of the workload's free places, or
 * has just left one. */
bool workload_awaits_vacancy(const struct workload_state *workload, double now);

/* Whether a pod would keep room for good that a waiting rollout needs only until its old pod on
 * that node has gone. Served last, that rollout would find the node full. */
bool place_gives_way(const struct node_count *place, double now);

/* costs.c, costs_old.c and costs_first.c: deletion costs. */

/* Sets those of an app's pods from the ranks of a plan, or NULL. Gives whether any has changed. */
bool costs_update(struct live *live, struct live_app *app, const PbPlan *plan);

/*
 * The order in which a ReplicaSet gives up its ready pods: the lowest deletion cost first, and then
 * the node that has most pods of the workload, old or new. NULL comes last.
 */
int costs_compare_old_pods(const struct pod_state *a, const struct pod_state *b);

/* Old pods keep their order, which spares writes, unless one has reason to go sooner. */
void costs_order_old_pods(struct workload_state *workload);

/* Keeps the ranks of a new plan's free places, so that a pod's Binding can carry its cost. */
void costs_set_places(struct live *live, struct workload_state *workload, const struct model *model,
                      struct spots spots, struct ranking ranking);

/* A workload's replicas rise. Call it before a review can count their places. */
void costs_note_scale_up(struct workload_state *workload);

/* The cost that a pod starts with. */
int costs_first(struct pod_state *pod);

/* A replica goes. Unless a scale-up added it, the placement from before is no longer there. */
void costs_note_gone(const struct pod_state *gone);

/* status.c */

/* Takes what a review has found. */
void status_update(struct live *live, struct live_app *app, const struct live_job *job);

/* Gives the app's status a new version. */
void status_publish(struct live *live, struct live_app *app);
