/* Small clusters in the contract's messages, for tests of the planner and the live state. */
#pragma once

#include "proto/pb.h"

struct mockup {
    struct arena *arena;
    PbCluster *cluster;
    PbPlanOptions *options;
};

struct mockup mockup_create(void);
void mockup_destroy(struct mockup *mockup);

/* Each adds to the cluster and gives the new part. Only CPU is counted, in millicores. */
PbNode *mockup_node(struct mockup *mockup, const char *name, int64_t cpu);
PbWorkload *mockup_workload(struct mockup *mockup, const char *name, int replicas, int64_t cpu);
PbEdge *mockup_edge(struct mockup *mockup, PbWorkload *from, const PbWorkload *to, double bytes);
PbRule *mockup_rule(struct mockup *mockup, PbWorkload *owner, Stowage__V1__Rule__Kind kind,
                    const PbWorkload *member);
PbPod *mockup_pod(struct mockup *mockup, const PbWorkload *workload, const char *node);
void mockup_exclude(struct mockup *mockup, PbWorkload *workload, const char *node,
                    const char *reason);

PbAmount *mockup_amount(struct mockup *mockup, const char *name, int64_t value);

/* Fails the test if the planner does. */
PbPlan *mockup_plan(struct mockup *mockup);

/* Replicas of a workload in a plan: on one node, or with NULL on all. */
int replicas_on(const PbPlan *plan, const char *workload, const char *node);

/* Fails the test unless a push onto a repeated field works. */
#define MUST_PUSH(mockup, message, field, item)                                                    \
    require(PB_PUSH((mockup)->arena, message, field, item) == 0)
