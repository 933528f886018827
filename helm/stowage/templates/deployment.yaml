{{- include "stowage.validate" . }}
{{- $socket := "unix:/run/stowage/server.sock" }}
{{- $image := include "stowage.image" (list .Values.image .Chart.AppVersion) }}
{{- /* `helm upgrade --reuse-values` from 0.1.0 leaves out every newer value, hence the brackets. */}}
{{- $telemetry := (.Values.telemetry).url | empty | ternary dict .Values.telemetry }}
{{- $secrets := dict }}
{{- range $use, $secret := dict "token" $telemetry.tokenSecret "ca" $telemetry.caSecret }}
{{- if ($secret).name }}{{ $_ := set $secrets $use $secret }}{{ end }}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "stowage.metadata" . | nindent 2 }}
spec:
  replicas: {{ int .Values.replicaCount }}
  revisionHistoryLimit: 3
  # An old pod goes before its successor comes, so an upgrade needs no spare room.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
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
      {{- with include "stowage.priorityClass" . }}
      priorityClassName: {{ . }}
      {{- end }}
      {{- if not .Values.affinity }}
      # Only preferred, so that both replicas run on a cluster of one node.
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
        - --progress-deadline={{ .Values.server.progressDeadline | default "60s" }}
        - --time-limit={{ .Values.server.timeLimit }}
        - --hold-time={{ .Values.server.holdTime }}
        - --log-level={{ .Values.logLevel }}
        {{- with .Values.profile }}
        {{- if ne . "paper" }}
        - --profile={{ . }}
        {{- end }}
        {{- end }}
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
        {{- with (.Values.routing).mode }}
        - --routing={{ . }}
        {{- end }}
        {{- if (.Values.routing).apply }}
        - --set-routing
        {{- end }}
        {{- if (.Values.namespaceOptIn).enabled }}
        - --namespace-opt-in
        {{- end }}
        {{- range $key := list "url" "interval" "window" "source" "query" "labels" "unit" }}
        {{- with get $telemetry $key }}
        {{ include "stowage.argument" (list (print "telemetry-" $key) .) }}
        {{- end }}
        {{- end }}
        {{- with $telemetry.trusted }}
        - --telemetry-trusted={{ join "," . }}
        {{- end }}
        {{- range $use, $_ := $secrets }}
        - --telemetry-{{ $use }}-file=/etc/stowage/telemetry-{{ $use }}/{{ $use }}
        {{- end }}
        {{- if not (dig "podEvents" true .Values.shim) }}
        - --pod-events=false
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
        {{- range $use, $_ := $secrets }}
        - {name: telemetry-{{ $use }}, mountPath: /etc/stowage/telemetry-{{ $use }}, readOnly: true}
        {{- end }}
        {{- include "stowage.container" (list . .Values.shim) | nindent 8 }}
      - name: kube-scheduler
        {{- $version := default (include "stowage.kubeVersion" .) .Values.scheduler.image.tag }}
        {{- include "stowage.image" (list .Values.scheduler.image $version) | nindent 8 }}
        command: [kube-scheduler]
        args:
        - --config=/etc/stowage/config.yaml
        {{- /* A Go program that listens on 0.0.0.0 takes IPv6 too. */}}
        - {{ default "0.0.0.0" .Values.metrics.bindAddress | trimAll "[]" | printf "--bind-address=%s" | quote }}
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
      {{- range $use, $secret := $secrets }}
      - name: telemetry-{{ $use }}
        secret:
          secretName: {{ quote $secret.name }}
          items: [{key: {{ required (printf "Set telemetry.%sSecret.key." $use) $secret.key | quote }}, path: {{ $use }}}]
      {{- end }}
