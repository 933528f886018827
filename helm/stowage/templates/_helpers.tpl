{{- define "stowage.name" -}}
{{ default .Chart.Name .Values.nameOverride | trunc 63 | trimSuffix "-" }}
{{- end }}

{{/* Short enough that a pod's name, 17 characters longer, is still its whole host name. */}}
{{- define "stowage.fullname" -}}
{{- $name := include "stowage.name" . }}
{{- $joined := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) }}
{{- default $joined .Values.fullnameOverride | trunc 46 | trimSuffix "-" }}
{{- end }}

{{/*
The name of what lies outside the release's namespace. It follows the scheduler's name, so Helm
refuses a second release that would compete for the same pods.
*/}}
{{- define "stowage.clusterName" -}}
stowage:{{ .Values.schedulerName }}
{{- end }}

{{- define "stowage.serviceAccountName" -}}
{{- if .Values.serviceAccount.create }}
{{- default (include "stowage.fullname" .) .Values.serviceAccount.name }}
{{- else }}
{{- required "Set serviceAccount.name, or leave serviceAccount.create on." .Values.serviceAccount.name }}
{{- end }}
{{- end }}

{{- define "stowage.selectorLabels" -}}
app.kubernetes.io/name: {{ include "stowage.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: scheduler
{{- end }}

{{- define "stowage.labels" -}}
{{ include "stowage.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- with .Values.commonLabels }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* The metadata of an object in the release's namespace. */}}
{{- define "stowage.metadata" -}}
name: {{ include "stowage.fullname" . | quote }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "stowage.labels" . | nindent 2 }}
{{- end }}

{{/* A container's image. Takes an image's values and the default tag. */}}
{{- define "stowage.image" -}}
{{- $image := first . -}}
image: "{{ $image.repository }}:{{ default (last .) $image.tag }}{{ with $image.digest }}@{{ . }}{{ end }}"
imagePullPolicy: {{ $image.pullPolicy }}
{{- end }}

{{/* What the containers have in common. Takes the root and one container's values. */}}
{{- define "stowage.container" -}}
{{- with (last .).extraEnv -}}
env:
  {{- toYaml . | nindent 2 }}
{{ end -}}
resources:
  {{- toYaml (last .).resources | nindent 2 }}
securityContext:
  {{- toYaml (first .).Values.securityContext | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
{{- end }}

{{/* v1.31.1+k3s1 and v1.31.1-eks-2d5f260 both give v1.31.1, and 1.31 gives v1.31.0. */}}
{{- define "stowage.kubeVersion" -}}
{{- $version := semver .Capabilities.KubeVersion.Version -}}
v{{ $version.Major }}.{{ $version.Minor }}.{{ $version.Patch }}
{{- end }}

{{/* The chart's own PriorityClass, if its pods use it. Whoever may not make roles may not make that. */}}
{{- define "stowage.priorityClass" -}}
{{- if and (.Values.priorityClass).create .Values.rbac.create (not .Values.priorityClassName) }}
{{- .Values.schedulerName }}.stowage.dev
{{- end }}
{{- end }}

{{/*
Not empty if new pods get the scheduling gate. Version 0.1.0 never removes one, so an upgrade from it
that failed or was rolled back would leave them gated for ever.
*/}}
{{- define "stowage.gates" -}}
{{- $enabled := (.Values.schedulingGate).enabled }}
{{- if ne (toString $enabled) "auto" }}
{{- if $enabled }}true{{ end }}
{{- else if and .Values.rbac.create (semverCompare ">=1.36.0" (include "stowage.kubeVersion" .)) }}
{{- $running := lookup "apps/v1" "Deployment" .Release.Namespace (include "stowage.fullname" .) }}
{{- if ne (dig "metadata" "labels" "app.kubernetes.io/version" "" $running) "0.1.0" }}true{{ end }}
{{- end }}
{{- end }}

{{/* An argument that holds a user's text. Takes a flag and its value. The kubelet reads $$ as $. */}}
{{- define "stowage.argument" -}}
- {{ printf "--%s=%s" (first .) (last .) | replace "$" "$$" | toJson }}
{{- end }}

{{/* nodePool as a label selector. */}}
{{- define "stowage.nodePool" -}}
{{- $terms := list }}
{{- range $key, $value := .Values.nodePool }}
{{- $terms = append $terms (printf "%s=%s" $key $value) }}
{{- end }}
{{- join "," $terms }}
{{- end }}

{{- define "stowage.subjects" -}}
subjects:
- kind: ServiceAccount
  name: {{ include "stowage.serviceAccountName" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
{{- end }}

{{/* Stops the render on values that contradict each other. */}}
{{- define "stowage.validate" -}}
{{- if eq .Values.schedulerName "default-scheduler" }}
{{- fail "schedulerName is that of the cluster's own scheduler, and the two would compete for every pod. Choose another." }}
{{- end }}
{{- if gt (int .Values.scheduler.initialBackoffSeconds) (int .Values.scheduler.maxBackoffSeconds) }}
{{- fail "Raise scheduler.maxBackoffSeconds to at least scheduler.initialBackoffSeconds." }}
{{- end }}
{{- $version := include "stowage.kubeVersion" . }}
{{- if and (.Values.namespaceOptIn).enabled (semverCompare "<1.36.0" $version) }}
{{- fail (printf "namespaceOptIn needs the MutatingAdmissionPolicy of Kubernetes 1.36, and this cluster has %s. Switch it off, and set schedulerName in your pod templates." $version) }}
{{- end }}
{{- if and (include "stowage.gates" .) (semverCompare "<1.36.0" $version) }}
{{- fail (printf "schedulingGate needs the MutatingAdmissionPolicy of Kubernetes 1.36, and this cluster has %s. Switch it off, and put the gate stowage.dev/plan in your pod templates." $version) }}
{{- end }}
{{- if and .Values.metrics.serviceMonitor.enabled (not .Values.metrics.service.enabled) }}
{{- fail "A ServiceMonitor needs a Service. Switch metrics.service.enabled on." }}
{{- end }}
{{- end }}

{{/* A policy's mutation. The shim would remove our gate at once from a pod that has another. */}}
{{- define "stowage.addGate" -}}
- patchType: JSONPatch
  jsonPatch:
    expression: >-
      has(object.spec.schedulingGates) ? [] :
      [JSONPatch{op: 'add', path: '/spec/schedulingGates', value: [{'name': 'stowage.dev/plan'}]}]
{{- end }}
