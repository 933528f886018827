{{- if .Values.rbac.create }}
{{- $name := include "stowage.clusterName" . -}}
# What the shim needs beyond the rights of any scheduler.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ quote $name }}
  labels:
    {{- include "stowage.labels" . | nindent 4 }}
rules:
- apiGroups: [stowage.dev]
  resources: [topologies]
  verbs: [list, watch]
- apiGroups: [apps]
  resources: [deployments, daemonsets]
  verbs: [list, watch]
- apiGroups: [batch]
  resources: [jobs]
  verbs: [list, watch]
- apiGroups: [""]
  resources: [limitranges]
  verbs: [list, watch]
- apiGroups: [node.k8s.io]
  resources: [runtimeclasses]
  verbs: [list, watch]
- apiGroups: [autoscaling]
  resources: [horizontalpodautoscalers]
  verbs: [list, watch]
- apiGroups: [argoproj.io]
  resources: [rollouts]
  verbs: [list, watch]
# A Service behind one of these has callers that no plan knows, so its routing is left alone.
- apiGroups: [networking.k8s.io]
  resources: [ingresses]
  verbs: [list, watch]
- apiGroups: [gateway.networking.k8s.io]
  resources: [httproutes, grpcroutes, tcproutes, tlsroutes, udproutes]
  verbs: [list, watch]
- apiGroups: [route.openshift.io]
  resources: [routes]
  verbs: [list, watch]
- apiGroups: [traefik.io]
  resources: [ingressroutes]
  verbs: [list, watch]
# The built-in role has this only where the cluster has DRA switched on.
- apiGroups: [resource.k8s.io]
  resources: [deviceclasses]
  verbs: [list, watch]
# To remove our scheduling gate, and for the deletion cost that makes the worst-placed replica go first.
- apiGroups: [""]
  resources: [pods]
  verbs: [patch]
{{- if (.Values.routing).apply }}
- apiGroups: [""]
  resources: [services]
  verbs: [patch]
{{- end }}
{{- if .Values.autosize.enabled }}
- apiGroups: [apps]
  resources: [deployments/scale, statefulsets/scale, replicasets/scale]
  verbs: [patch]
- apiGroups: [""]
  resources: [pods/resize]
  verbs: [patch]
- apiGroups: [autoscaling.k8s.io]
  resources: [verticalpodautoscalers]
  verbs: [list]
{{- end }}
{{- if .Values.routes.enabled }}
- apiGroups: [""]
  resources: [configmaps]
  resourceNames: [stowage-routes]
  verbs: [list, create, patch, delete]
{{- end }}
{{- if and .Values.rebalancer.enabled (not .Values.rebalancer.dryRun) }}
- apiGroups: [""]
  resources: [pods/eviction]
  verbs: [create]
{{- end }}
{{- /* The built-in roles follow the cluster's version, where a copy of their rules would go stale. */}}
{{- range $suffix, $role := dict "shim" $name "scheduler" "system:kube-scheduler" "volumes" "system:volume-scheduler" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: "{{ $name }}:{{ $suffix }}"
  labels:
    {{- include "stowage.labels" $ | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ quote $role }}}
{{ include "stowage.subjects" $ }}
{{- end }}
---
# kube-scheduler checks the callers of its own port against the cluster's authorities.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ quote $name }}
  namespace: kube-system
  labels:
    {{- include "stowage.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: extension-apiserver-authentication-reader}
{{ include "stowage.subjects" . }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
rules:
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "stowage.fullname" . | quote }}]
  verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "stowage.fullname" . | quote }}}
{{ include "stowage.subjects" . }}
{{- end }}
