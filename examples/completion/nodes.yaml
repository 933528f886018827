# A factory line with two small boards and an accelerator, and a fast server at the far end of a
# slow link.
---
apiVersion: v1
kind: Node
metadata:
  name: board-1
  labels:
    kubernetes.io/hostname: board-1
    node.kubernetes.io/instance-type: board
    topology.kubernetes.io/zone: line
  annotations:
    stowage.dev/speed: "0.5"
status:
  allocatable: {cpu: "2", memory: 2Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: board-2
  labels:
    kubernetes.io/hostname: board-2
    node.kubernetes.io/instance-type: board
    topology.kubernetes.io/zone: line
  annotations:
    stowage.dev/speed: "0.5"
status:
  allocatable: {cpu: "2", memory: 2Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: jetson-1
  labels:
    kubernetes.io/hostname: jetson-1
    node.kubernetes.io/instance-type: jetson
    topology.kubernetes.io/zone: line
status:
  allocatable: {cpu: "4", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: server-1
  labels:
    kubernetes.io/hostname: server-1
    node.kubernetes.io/instance-type: server
    topology.kubernetes.io/zone: office
  annotations:
    stowage.dev/speed: "3"
status:
  allocatable: {cpu: "16", memory: 32Gi, pods: "110"}
---
apiVersion: stowage.dev/v1alpha1
kind: Topology
metadata:
  name: default
spec:
  links:
  - {between: [line, office], latency: 5ms, bandwidth: 100Mbps}
