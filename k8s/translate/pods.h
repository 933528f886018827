/* The pods of the cluster. */
#pragma once

#include "k8s/translate/translation.h"

/* After the workloads are complete. Offline it adds the pods that DaemonSets will make. */
int pods_translate(struct translation *t);
