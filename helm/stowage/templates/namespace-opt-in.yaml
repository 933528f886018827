{{- if (.Values.namespaceOptIn).enabled -}}
# The name is the same in every release, so Helm refuses a second one that would claim the label.
#
# The policy cannot take Stowage's Deployment as a parameter to see whether it runs: once a policy
# with a built-in parameter kind is removed, the API server never updates its cache of that kind
# again (https://github.com/kubernetes/kubernetes/issues/130887).
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: namespace-opt-in.stowage.dev
  labels:
    {{- include "stowage.labels" . | nindent 4 }}
spec:
  failurePolicy: Ignore
  reinvocationPolicy: Never
  matchConstraints:
    resourceRules:
    - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
    namespaceSelector:
      matchLabels: {stowage.dev/enabled: "true"}
      matchExpressions:
      - key: kubernetes.io/metadata.name
        operator: NotIn
        values: [{{ .Release.Namespace | quote }}]
  matchConditions:
  - name: not-a-system-namespace
    expression: "!request.namespace.startsWith('kube-')"
  # The API server has filled in this name by now if the pod gave none.
  - name: names-no-other-scheduler
    expression: object.spec.schedulerName == 'default-scheduler'
  - name: has-no-node
    expression: "!has(object.spec.nodeName)"
  - name: not-of-a-daemonset
    expression: >-
      !has(object.metadata.ownerReferences) ||
      !object.metadata.ownerReferences.exists(owner, owner.kind == 'DaemonSet')
  mutations:
  - patchType: JSONPatch
    jsonPatch:
      expression: >-
        [JSONPatch{op: 'replace', path: '/spec/schedulerName', value: '{{ .Values.schedulerName }}'}]
  {{- if include "stowage.gates" . }}
  # The gate's own policy may have run already, and a policy that did not match is not run again.
  {{- include "stowage.addGate" . | nindent 2 }}
  {{- end }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: namespace-opt-in.stowage.dev
  labels:
    {{- include "stowage.labels" . | nindent 4 }}
spec:
  policyName: namespace-opt-in.stowage.dev
{{- end }}
