# A small edge cluster: six nodes at three sites, and the network between the sites.
#
# `stowage plan` reads this file in place of a cluster. For a real one, feed it the output of
# `kubectl get nodes -o yaml`, and apply only a Topology like the one at the end.
#
# A node's site is its zone label, or stowage.dev/site if it has one. The annotations are optional:
# `speed` compares one core with the others, and `cpu-price` is money per core-hour.
---
# The depot has a small server room.
apiVersion: v1
kind: Node
metadata:
  name: depot-1
  labels:
    kubernetes.io/hostname: depot-1
    kubernetes.io/os: linux
    node.kubernetes.io/instance-type: server
    topology.kubernetes.io/zone: depot
  annotations:
    stowage.dev/speed: "1.5"
    stowage.dev/cpu-price: "0.8"
status:
  allocatable: {cpu: "4", memory: 8Gi, ephemeral-storage: 64Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: depot-2
  labels:
    kubernetes.io/hostname: depot-2
    kubernetes.io/os: linux
    node.kubernetes.io/instance-type: server
    topology.kubernetes.io/zone: depot
  annotations:
    stowage.dev/speed: "1.5"
    stowage.dev/cpu-price: "0.8"
status:
  allocatable: {cpu: "4", memory: 8Gi, ephemeral-storage: 64Gi, pods: "110"}
---
# The mall and the port each have two fanless gateways in a street cabinet.
apiVersion: v1
kind: Node
metadata:
  name: mall-1
  labels:
    kubernetes.io/hostname: mall-1
    kubernetes.io/os: linux
    node.kubernetes.io/instance-type: gateway
    topology.kubernetes.io/zone: mall
  annotations:
    stowage.dev/speed: "1"
    stowage.dev/cpu-price: "1.2"
status:
  allocatable: {cpu: "2", memory: 4Gi, ephemeral-storage: 32Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: mall-2
  labels:
    kubernetes.io/hostname: mall-2
    kubernetes.io/os: linux
    node.kubernetes.io/instance-type: gateway
    topology.kubernetes.io/zone: mall
  annotations:
    stowage.dev/speed: "1"
    stowage.dev/cpu-price: "1.2"
status:
  allocatable: {cpu: "2", memory: 4Gi, ephemeral-storage: 32Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: port-1
  labels:
    kubernetes.io/hostname: port-1
    kubernetes.io/os: linux
    node.kubernetes.io/instance-type: gateway
    topology.kubernetes.io/zone: port
  annotations:
    stowage.dev/speed: "1"
    stowage.dev/cpu-price: "1"
status:
  allocatable: {cpu: "2", memory: 4Gi, ephemeral-storage: 32Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: port-2
  labels:
    kubernetes.io/hostname: port-2
    kubernetes.io/os: linux
    node.kubernetes.io/instance-type: gateway
    topology.kubernetes.io/zone: port
  annotations:
    stowage.dev/speed: "1"
    stowage.dev/cpu-price: "1"
status:
  allocatable: {cpu: "2", memory: 4Gi, ephemeral-storage: 32Gi, pods: "110"}
---
# Optional. Without it, every two sites are 1ms and 1Gbps apart.
apiVersion: stowage.dev/v1alpha1
kind: Topology
metadata:
  name: default
spec:
  sites:
  - {name: depot, location: {lat: -37.80, lon: 144.90}}
  - {name: mall, location: {lat: -37.81, lon: 144.96}}
  - {name: port, location: {lat: -37.84, lon: 144.93}}
  links:
  - {between: [depot, mall], latency: 2ms, bandwidth: 500Mbps}
  - {between: [depot, port], latency: 3ms, bandwidth: 500Mbps}
  - {between: [mall, port], latency: 4ms, bandwidth: 200Mbps}
  # A byte that leaves its site costs this much extra, so what must be split stays at one site.
  crossSiteWeight: 4
