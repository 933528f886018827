# Three street cabinets along a tram line, 440 m apart. Each reaches clients within 300 m.
---
apiVersion: v1
kind: Node
metadata:
  name: market-1
  labels:
    kubernetes.io/hostname: market-1
    topology.kubernetes.io/zone: market
status:
  allocatable: {cpu: "1", memory: 2Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: museum-1
  labels:
    kubernetes.io/hostname: museum-1
    topology.kubernetes.io/zone: museum
status:
  allocatable: {cpu: "1", memory: 2Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: stadium-1
  labels:
    kubernetes.io/hostname: stadium-1
    topology.kubernetes.io/zone: stadium
status:
  allocatable: {cpu: "1", memory: 2Gi, pods: "110"}
---
apiVersion: stowage.dev/v1alpha1
kind: Topology
metadata: {name: default}
spec:
  sites:
  - {name: market, location: {lat: -37.81, lon: 144.960}, range: 300m}
  - {name: museum, location: {lat: -37.81, lon: 144.965}, range: 300m}
  - {name: stadium, location: {lat: -37.81, lon: 144.970}, range: 300m}
