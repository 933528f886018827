{{- if .Values.metrics.service.enabled -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
  {{- with .Values.metrics.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  # Each replica has figures of its own, so there is nothing to balance.
  clusterIP: None
  selector:
    {{- include "stowage.selectorLabels" . | nindent 4 }}
  ports:
  - {name: metrics, port: 7422, targetPort: metrics}
{{- end }}
