# The shop's pods, cut down from what `kubectl get pods -o yaml` prints. Do not apply this file.
apiVersion: v1
kind: List
items:
- apiVersion: v1
  kind: Pod
  metadata:
    name: web-7d9c6b5f4-k2x8p
    labels: {app: web, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-1
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: web-7d9c6b5f4-w5m7q
    labels: {app: web, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-2
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: cart-7d9c6b5f4-k2x8p
    labels: {app: cart, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: cart-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-3
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: cart-7d9c6b5f4-w5m7q
    labels: {app: cart, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: cart-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-4
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: orders-7d9c6b5f4-k2x8p
    labels: {app: orders, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: orders-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-1
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: orders-7d9c6b5f4-w5m7q
    labels: {app: orders, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: orders-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-2
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: search-7d9c6b5f4-k2x8p
    labels: {app: search, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: search-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-3
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: search-7d9c6b5f4-w5m7q
    labels: {app: search, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: search-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-4
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: index-7d9c6b5f4-k2x8p
    labels: {app: index, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: index-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-1
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: index-7d9c6b5f4-w5m7q
    labels: {app: index, pod-template-hash: 7d9c6b5f4}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: index-7d9c6b5f4, controller: true}]
  spec:
    nodeName: edge-2
    containers: [{name: main, resources: {requests: {cpu: 500m, memory: 256Mi}}}]
