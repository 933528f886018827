# Four nodes that each take six of the shop's pods.
---
apiVersion: v1
kind: Node
metadata:
  name: edge-1
  labels:
    kubernetes.io/hostname: edge-1
status:
  allocatable: {cpu: "3", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: edge-2
  labels:
    kubernetes.io/hostname: edge-2
status:
  allocatable: {cpu: "3", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: edge-3
  labels:
    kubernetes.io/hostname: edge-3
status:
  allocatable: {cpu: "3", memory: 4Gi, pods: "110"}
---
apiVersion: v1
kind: Node
metadata:
  name: edge-4
  labels:
    kubernetes.io/hostname: edge-4
status:
  allocatable: {cpu: "3", memory: 4Gi, pods: "110"}
