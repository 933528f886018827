#include "k8s/shim/kinds.h"

#include "util/text.h"

const struct kind kinds[KIND_COUNT] = {
    {"Node", "v1", "/api/v1/nodes", false},
    {"Pod", "v1", "/api/v1/pods", false},
    {"Namespace", "v1", "/api/v1/namespaces", false},
    {"Service", "v1", "/api/v1/services", false},
    {"LimitRange", "v1", "/api/v1/limitranges", false},
    {"PersistentVolume", "v1", "/api/v1/persistentvolumes", false},
    {"PersistentVolumeClaim", "v1", "/api/v1/persistentvolumeclaims", false},
    {"ReplicationController", "v1", "/api/v1/replicationcontrollers", false},
    {"Deployment", "apps/v1", "/apis/apps/v1/deployments", false},
    {"ReplicaSet", "apps/v1", "/apis/apps/v1/replicasets", false},
    {"StatefulSet", "apps/v1", "/apis/apps/v1/statefulsets", false},
    {"DaemonSet", "apps/v1", "/apis/apps/v1/daemonsets", false},
    {"Job", "batch/v1", "/apis/batch/v1/jobs", false},
    {"Topology", "stowage.dev/v1alpha1", "/apis/stowage.dev/v1alpha1/topologies", true},
};

const struct kind *kind_find(const char *name)
{
    for (int i = 0; i < KIND_COUNT; i++) {
        if (text_equal(kinds[i].name, name))
            return &kinds[i];
    }
    return NULL;
}
