# Three shops with one small node each, and a cloud that has no node but a copy of every block.
---
apiVersion: v1
kind: Node
metadata:
  name: east-1
  labels:
    kubernetes.io/hostname: east-1
    topology.kubernetes.io/zone: east
status:
  allocatable: {cpu: "2", memory: 2Gi, ephemeral-storage: 1G, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: north-1
  labels:
    kubernetes.io/hostname: north-1
    topology.kubernetes.io/zone: north
status:
  allocatable: {cpu: "2", memory: 2Gi, ephemeral-storage: 2G, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: west-1
  labels:
    kubernetes.io/hostname: west-1
    topology.kubernetes.io/zone: west
  annotations:
    stowage.dev/speed: "2"
status:
  allocatable: {cpu: "2", memory: 2Gi, ephemeral-storage: 1G, pods: "110"}
---
apiVersion: stowage.dev/v1alpha1
kind: Topology
metadata:
  name: default
spec:
  defaults: {latency: 3ms, bandwidth: 1Gbps}
  sites:
  - {name: cloud}
  links:
  - {between: [east, west], latency: 1ms}
  - {between: [cloud, east], latency: 25ms, bandwidth: 200Mbps}
  - {between: [cloud, north], latency: 25ms, bandwidth: 200Mbps}
  - {between: [cloud, west], latency: 25ms, bandwidth: 200Mbps}
  origin: cloud
  # A block comes from the reader's own node, else from its nearest node, else from the origin.
  dataPeers: nearest
