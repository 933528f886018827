# A factory where each of five halls could have a server. The fewer are needed, the better.
---
apiVersion: v1
kind: Node
metadata:
  name: assembly-1
  labels:
    kubernetes.io/hostname: assembly-1
    topology.kubernetes.io/zone: assembly
status:
  allocatable: {cpu: "16", memory: 32Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: packing-1
  labels:
    kubernetes.io/hostname: packing-1
    topology.kubernetes.io/zone: packing
status:
  allocatable: {cpu: "8", memory: 16Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: paint-1
  labels:
    kubernetes.io/hostname: paint-1
    topology.kubernetes.io/zone: paint
status:
  allocatable: {cpu: "8", memory: 16Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: press-1
  labels:
    kubernetes.io/hostname: press-1
    topology.kubernetes.io/zone: press
status:
  allocatable: {cpu: "16", memory: 32Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: stores-1
  labels:
    kubernetes.io/hostname: stores-1
    topology.kubernetes.io/zone: stores
status:
  allocatable: {cpu: "8", memory: 16Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: stowage.dev/v1alpha1
kind: Topology
metadata:
  name: default
spec:
  defaults: {latency: 2ms, bandwidth: 100Mbps}
