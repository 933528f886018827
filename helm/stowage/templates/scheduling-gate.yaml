{{- if (.Values.schedulingGate).enabled -}}
{{- $name := printf "gate.%s.stowage.dev" .Values.schedulerName -}}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: {{ quote $name }}
  labels:
    {{- include "stowage.labels" . | nindent 4 }}
spec:
  failurePolicy: Ignore
  # Another policy, such as that of namespaceOptIn, may set the scheduler's name after this one ran.
  reinvocationPolicy: IfNeeded
  matchConstraints:
    resourceRules:
    - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
  matchConditions:
  - name: names-this-scheduler
    expression: object.spec.schedulerName == '{{ .Values.schedulerName }}'
  - name: has-no-node
    expression: "!has(object.spec.nodeName)"
  # The shim would remove ours at once from a pod that has another.
  - name: has-no-gate
    expression: "!has(object.spec.schedulingGates)"
  mutations:
  - patchType: JSONPatch
    jsonPatch:
      expression: >-
        [JSONPatch{op: 'add', path: '/spec/schedulingGates', value: [{'name': 'stowage.dev/plan'}]}]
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
