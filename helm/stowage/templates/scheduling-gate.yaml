{{- if include "stowage.gates" . -}}
{{- $name := printf "gate.%s.stowage.dev" .Values.schedulerName -}}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: {{ quote $name }}
  labels:
    {{- include "stowage.labels" . | nindent 4 }}
spec:
  failurePolicy: Ignore
  reinvocationPolicy: Never
  matchConstraints:
    resourceRules:
    - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
  matchConditions:
  - name: names-this-scheduler
    expression: object.spec.schedulerName == '{{ .Values.schedulerName }}'
  - name: has-no-node
    expression: "!has(object.spec.nodeName)"
  mutations:
  {{- include "stowage.addGate" . | nindent 2 }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: {{ quote $name }}
  labels:
    {{- include "stowage.labels" . | nindent 4 }}
spec:
  policyName: {{ quote $name }}
{{- end }}
