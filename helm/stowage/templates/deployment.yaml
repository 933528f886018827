{{- include "stowage.validate" . }}
{{- $socket := "unix:/run/stowage/server.sock" }}
{{- $image := include "stowage.image" (list .Values.image .Chart.AppVersion) -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
spec:
  replicas: {{ int .Values.replicaCount }}
  revisionHistoryLimit: 3
  selector:
    matchLabels:
      {{- include "stowage.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "stowage.labels" . | nindent 8 }}
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      annotations:
        kubectl.kubernetes.io/default-container: shim
        # kube-scheduler reads its configuration once, so a change must replace the pods.
        checksum/config: {{ include (print .Template.BasePath "/configmap.yaml") . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ include "stowage.serviceAccountName" . | quote }}
      automountServiceAccountToken: true
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
      {{- with get $.Values $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- if not .Values.affinity }}
      # Only preferred: a required rule would stall every upgrade on a cluster of one node.
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
          - weight: 100
            podAffinityTerm:
              topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels:
                  {{- include "stowage.selectorLabels" . | nindent 18 }}
      {{- end }}
      containers:
      - name: server
        {{- $image | nindent 8 }}
        command: [stowage-server]
        args:
        - --listen={{ $socket }}
        - --mode={{ .Values.mode }}
        - --settle={{ .Values.server.settle }}
        - --max-wait={{ .Values.server.maxWait }}
        - --time-limit={{ .Values.server.timeLimit }}
        - --hold-time={{ .Values.server.holdTime }}
        - --log-level={{ .Values.logLevel }}
        {{- range .Values.server.extraArgs }}
        - {{ quote . }}
        {{- end }}
        livenessProbe:
          exec:
            command: [stowage-server, --probe, "--listen={{ $socket }}"]
          periodSeconds: 20
          timeoutSeconds: 10
        volumeMounts:
        - {name: socket, mountPath: /run/stowage}
        {{- include "stowage.container" (list . .Values.server) | nindent 8 }}
      - name: shim
        {{- $image | nindent 8 }}
        command: [stowage-shim]
        args:
        - --server={{ $socket }}
        # Both stay on loopback: whoever reaches the extender can bind pods, and the page shows
        # every tenant's apps.
        - --listen=127.0.0.1:7420
        - --page-listen=127.0.0.1:7423
        - --status-listen={{ .Values.metrics.bindAddress }}:7422
        - --scheduler-name={{ .Values.schedulerName }}
        - --lease={{ .Release.Namespace }}/{{ include "stowage.fullname" . }}
        - --api-qps={{ int .Values.apiQPS }}
        - --log-level={{ .Values.logLevel }}
        {{- with include "stowage.nodePool" . }}
        - {{ printf "--node-selector=%s" . | quote }}
        {{- end }}
        {{- if .Values.autosize.enabled }}
        - --autosize
        - --autosize-shrink-delay={{ .Values.autosize.shrinkDelay }}
        {{- end }}
        {{- if not .Values.routes.enabled }}
        - --routes-interval=0s
        {{- end }}
        {{- with .Values.rebalancer }}
        {{- if .enabled }}
        - --rebalance
        - --rebalance-dry-run={{ .dryRun }}
        - --rebalance-interval={{ .interval }}
        - --rebalance-max-moves={{ int .maxMoves }}
        - --rebalance-cooldown={{ .cooldown }}
        - --rebalance-min-gain={{ .minGain }}
        - --rebalance-lookahead={{ int .lookahead }}
        - --rebalance-timeout={{ .timeout }}
        {{- end }}
        {{- end }}
        {{- range .Values.shim.extraArgs }}
        - {{ quote . }}
        {{- end }}
        ports:
        - {name: metrics, containerPort: 7422}
        livenessProbe:
          httpGet: {path: /healthz, port: metrics}
          timeoutSeconds: 5
        readinessProbe:
          httpGet: {path: /readyz, port: metrics}
          periodSeconds: 5
          timeoutSeconds: 5
        volumeMounts:
        - {name: socket, mountPath: /run/stowage}
        {{- include "stowage.container" (list . .Values.shim) | nindent 8 }}
      - name: kube-scheduler
        {{- $version := default (include "stowage.kubeVersion" .) .Values.scheduler.image.tag }}
        {{- include "stowage.image" (list .Values.scheduler.image $version) | nindent 8 }}
        command: [kube-scheduler]
        args:
        - --config=/etc/stowage/config.yaml
        - {{ trimAll "[]" .Values.metrics.bindAddress | printf "--bind-address=%s" | quote }}
        - --secure-port=10259
        - --v={{ int .Values.scheduler.verbosity }}
        {{- range .Values.scheduler.extraArgs }}
        - {{ quote . }}
        {{- end }}
        ports:
        - {name: scheduler, containerPort: 10259}
        livenessProbe:
          httpGet: {path: /healthz, port: scheduler, scheme: HTTPS}
          initialDelaySeconds: 15
          timeoutSeconds: 5
        readinessProbe:
          {{- /* kube-scheduler has /readyz from 1.31. */}}
          httpGet: {path: {{ regexMatch "^v?1\\.30\\." $version | ternary "/healthz" "/readyz" }}, port: scheduler, scheme: HTTPS}
          periodSeconds: 5
          timeoutSeconds: 5
        volumeMounts:
        - {name: config, mountPath: /etc/stowage, readOnly: true}
        {{- include "stowage.container" (list . .Values.scheduler) | nindent 8 }}
      volumes:
      - name: socket
        emptyDir: {medium: Memory, sizeLimit: 1Mi}
      - name: config
        configMap:
          name: {{ include "stowage.fullname" . | quote }}
