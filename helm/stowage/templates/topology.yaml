{{- with .Values.topology -}}
apiVersion: stowage.dev/v1alpha1
kind: Topology
metadata:
  name: default
  labels:
    {{- include "stowage.labels" $ | nindent 4 }}
spec:
  {{- toYaml . | nindent 2 }}
{{- end }}
