# kube-scheduler would make this itself, but then it would outlive the release.
apiVersion: coordination.k8s.io/v1
kind: Lease
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
