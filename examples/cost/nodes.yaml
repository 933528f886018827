# Three tiers: the nearer a node is to the kiosks, the more it costs an hour.
---
apiVersion: v1
kind: Node
metadata:
  name: mall-1
  labels:
    kubernetes.io/hostname: mall-1
    topology.kubernetes.io/zone: mall
  annotations:
    stowage.dev/cpu-price: "0.12"
    stowage.dev/storage-price: "0.002"
status:
  allocatable: {cpu: "4", memory: 8Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: port-1
  labels:
    kubernetes.io/hostname: port-1
    topology.kubernetes.io/zone: port
  annotations:
    stowage.dev/cpu-price: "0.12"
    stowage.dev/storage-price: "0.002"
status:
  allocatable: {cpu: "4", memory: 8Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: metro-1
  labels:
    kubernetes.io/hostname: metro-1
    topology.kubernetes.io/zone: metro
  annotations:
    stowage.dev/cpu-price: "0.07"
    stowage.dev/storage-price: "0.001"
status:
  allocatable: {cpu: "8", memory: 32Gi, ephemeral-storage: 100Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: cloud-1
  labels:
    kubernetes.io/hostname: cloud-1
    topology.kubernetes.io/zone: cloud
  annotations:
    stowage.dev/cpu-price: "0.03"
    stowage.dev/storage-price: "0.0002"
status:
  allocatable: {cpu: "32", memory: 128Gi, ephemeral-storage: 100Gi, pods: "110"}
---
# The station has kiosks but no node.
apiVersion: stowage.dev/v1alpha1
kind: Topology
metadata:
  name: default
spec:
  defaults: {latency: 35ms}
  sites:
  - {name: station}
  links:
  - {between: [mall, metro], latency: 6ms}
  - {between: [port, metro], latency: 18ms}
  - {between: [station, metro], latency: 4ms}
  - {between: [station, mall], latency: 8ms}
