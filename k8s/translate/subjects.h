/* Finds the workloads among the objects, with their names and replicas. */
#pragma once

#include "k8s/translate/translation.h"

/* Fills the translation's subjects and the cluster's workloads, in the order of their ids. */
int subjects_collect(struct translation *t);

/* Live, makes a failure the workload's own error and gives 0. Else passes on the result. */
int subject_contain(struct translation *t, struct subject *subject, int result);
