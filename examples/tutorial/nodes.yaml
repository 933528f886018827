# The machines of a car park. For your own cluster: kubectl get nodes -o yaml > nodes.yaml
---
apiVersion: v1
kind: Node
metadata:
  name: gate-1
  labels:
    kubernetes.io/hostname: gate-1
    topology.kubernetes.io/zone: gate
status:
  allocatable: {cpu: "2", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: office-1
  labels:
    kubernetes.io/hostname: office-1
    topology.kubernetes.io/zone: office
status:
  allocatable: {cpu: "4", memory: 8Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: office-2
  labels:
    kubernetes.io/hostname: office-2
    topology.kubernetes.io/zone: office
status:
  allocatable: {cpu: "2500m", memory: 4Gi, pods: "110"}
