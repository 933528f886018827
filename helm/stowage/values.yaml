# The values of the Stowage chart. values.schema.json refuses any key that is not listed here.

# Pods with this `spec.schedulerName` are placed by this release. Each release in a cluster needs
# its own.
schedulerName: stowage

# enforce: a pod goes to the node that the plan gives it.
# advise:  the plan only adds to kube-scheduler's scores, by `scheduler.extenderWeight`.
mode: enforce

# The profile of the apps that have no `stowage.dev/profile` annotation.
# production: a lost node stops no replicated service, and nodes are filled to 85% at most.
# paper:      the papers' models, which may put all replicas of a service on one node.
profile: paper

routing:
  # auto: for the Services that state no routing, plan whether their calls stay on the caller's
  # node, stay in its zone, or go anywhere. Empty: only for `stowage.dev/routing: auto` workloads.
  mode: ""
  # Write that choice into each Service's `trafficDistribution`. Grants the right to patch
  # Services. When this is off, Stowage plans for the routing that is there, and recommends the
  # rest in an Event.
  apply: false

namespaceOptIn:
  # Send the new pods of every namespace labelled `stowage.dev/enabled: "true"` to this release,
  # with no change to their manifests. Needs Kubernetes 1.36 or later. Set it in one release at most.
  enabled: false

schedulingGate:
  # Give each new pod of this release the scheduling gate stowage.dev/plan. It then waits for its
  # plan, or for an old pod's room, with no FailedScheduling Event and no back-off. That costs a
  # write a pod. `true` needs Kubernetes 1.36 or later. `auto` is on where the cluster has that and
  # rbac.create is on, but off in an upgrade from 0.1.0, which never removes a gate.
  enabled: auto

# Learn who talks to whom from a Prometheus that holds the metrics of a mesh or an eBPF exporter.
telemetry:
  # Its address, such as http://prometheus.monitoring:9090. Empty: nothing is measured.
  url: ""
  # How often it is asked, and the time that each rate is averaged over.
  interval: 60s
  window: 5m
  # istio, linkerd, beyla, obi, caretta, hubble or service-graph. Empty: Stowage finds out.
  source: ""
  # For any other source: a PromQL query, the labels of its result that name the two ends, as
  # from=LABEL,to=LABEL,from-namespace=LABEL,to-namespace=LABEL, and whether it gives bytes or
  # requests.
  query: ""
  labels: ""
  unit: ""
  # The namespaces of the exporters that may report on the pods of other namespaces. Empty: every
  # namespace in which Stowage places nothing.
  trusted: []
  # Secrets in the release's namespace: a bearer token, and the CA of the address.
  tokenSecret: {name: "", key: token}
  caSecret: {name: "", key: ca.crt}

# The node labels that mark this release's share of the cluster. Empty: every node.
#   nodePool: {topology.kubernetes.io/region: north}
nodePool: {}

# One replica schedules. The others keep their state current, and take over when its Lease ends.
replicaCount: 2

# Of the shim and the server: debug, info, warn or error.
logLevel: info

# Requests a second that kube-scheduler and the shim may each send to the API server. A pod costs
# each of them one or two.
apiQPS: 200

# The spec of the cluster's Topology, which this release then owns. Empty: none is made. Set it in
# one release at most.
#   topology:
#     crossSiteWeight: 4
#     links:
#     - {between: [mall, port], latency: 4ms, bandwidth: 200Mbps}
topology: {}

autosize:
  # Scale and resize the workloads annotated `stowage.dev/autosize: "true"`. Grants the rights to
  # scale workloads, to resize pods and to list vertical autoscalers.
  enabled: false
  # How long demand must stay lower before a workload shrinks.
  shrinkDelay: 5m

routes:
  # Publish the routing tables of the cost and servers objectives, in a ConfigMap stowage-routes in
  # each app's namespace. Grants the right to write ConfigMaps of that name.
  enabled: true

rebalancer:
  # Move running pods of the apps annotated `stowage.dev/rebalance: "true"`. Grants the right to
  # evict pods.
  enabled: false
  # Only post WouldMove Events. The right to evict is then not granted.
  dryRun: false
  # How often it looks for moves.
  interval: 10s
  # The most evictions in one namespace between two cooldowns.
  maxMoves: 5
  # How long a namespace is then left alone.
  cooldown: 5m
  # The least gain that is worth moving for.
  minGain: 5%
  # The longest series of moves that it considers. A long one is made over several rounds.
  lookahead: 100
  # How long a replacement may take to be ready.
  timeout: 5m

# The image that holds stowage-shim and stowage-server. None is published: build it with
# `make image`, then load it into the nodes or push it to a registry of your own.
image:
  repository: stowage
  # Empty: the chart's appVersion.
  tag: ""
  # Pins the image, as sha256:...
  digest: ""
  pullPolicy: IfNotPresent

# Secrets for pulling either image, as [{name: ...}].
imagePullSecrets: []

# stowage-server, which plans.
server:
  # Planning waits until an app has not changed for this long, so that it is planned whole.
  settle: 1s
  # The longest that a pod waits for its plan, or for the services that its edges name.
  maxWait: 10s
  # A gated pod waits for the room of an old pod until that pod's rollout has stood still for this
  # long. Raise it if your pods take longer to get ready or to stop.
  progressDeadline: 60s
  # The longest that one search may run.
  timeLimit: 10s
  # How long a place is kept for a pod between filter and bind.
  holdTime: 60s
  # More flags. They come last, so they win.
  extraArgs: []
  # More environment variables, as in a container's `env`.
  extraEnv: []
  # No CPU limit: a throttled search makes every pod wait.
  resources:
    requests: {cpu: 50m, memory: 32Mi}
    limits: {memory: 512Mi}

# stowage-shim, which watches the cluster and answers kube-scheduler.
shim:
  # Post an Event on each pod that is placed as planned. false spares the API server a write a pod.
  podEvents: true
  # false: kube-scheduler binds pods itself, which is faster. Pods then get no decision annotations
  # or Events, stowage_decisions_total stays at 0, and the rules are not checked again at Bind.
  bind: true
  extraArgs: []
  extraEnv: []
  resources:
    requests: {cpu: 25m, memory: 32Mi}
    limits: {memory: 512Mi}

# The stock kube-scheduler of this release. The cluster's own is never touched.
scheduler:
  image:
    repository: registry.k8s.io/kube-scheduler
    # Empty: the cluster's version without any vendor's suffix, so v1.31.1+k3s1 gives v1.31.1.
    # It is read when Helm runs: upgrade the release after you upgrade the cluster.
    tag: ""
    digest: ""
    pullPolicy: IfNotPresent
  # In advise mode the plan's first choice gains 100 points for each unit of weight. At 10 it beats
  # the built-in spreading and balancing together; at 1 it breaks near ties.
  extenderWeight: 10
  # A pod that waits for its plan is tried again after this many seconds, doubling up to the most.
  initialBackoffSeconds: 1
  maxBackoffSeconds: 2
  # A standby takes over at once from a leader that shuts down, and after `leaseDuration` from one
  # that dies.
  leaderElection:
    leaseDuration: 15s
    renewDeadline: 10s
    retryPeriod: 2s
  # kube-scheduler's -v.
  verbosity: 0
  extraArgs: []
  extraEnv: []
  resources:
    requests: {cpu: 50m, memory: 64Mi}

metrics:
  # Where the shim serves /metrics and its probes: 0.0.0.0 or "[::]". Empty: on IPv4 and IPv6.
  bindAddress: ""
  service:
    # A Service in front of /metrics.
    enabled: true
    annotations: {}
  serviceMonitor:
    # A ServiceMonitor for the Prometheus Operator, whose CRDs must be installed.
    enabled: false
    interval: 30s
    # The labels that your Prometheus selects ServiceMonitors by.
    labels: {}
  prometheusRule:
    # The alerts of files/alerts.yaml, for the Prometheus Operator.
    enabled: false
    # The labels that your Prometheus selects PrometheusRules by.
    labels: {}
  dashboard:
    # The Grafana dashboard files/dashboard.json, in a ConfigMap.
    enabled: false
    # The labels that Grafana's sidecar finds dashboards by.
    labels: {grafana_dashboard: "1"}

flowSchema:
  # Has the API server treat the Lease's renewals as it does those of the cluster's own scheduler,
  # so that they never queue behind a burst of Bindings.
  enabled: false

rbac:
  # false: you grant the rights of templates/rbac.yaml yourself.
  create: true

serviceAccount:
  create: true
  # Empty: the release's full name. Required when `create` is false.
  name: ""
  annotations: {}

podDisruptionBudget:
  # Lets a drain take one replica at a time. Made only for two replicas or more.
  enabled: true

# Where Stowage's own pods run. The cluster's default scheduler places them.
nodeSelector:
  kubernetes.io/os: linux
tolerations: []
# Empty: the replicas prefer different nodes.
affinity: {}
topologySpreadConstraints: []
# Empty: the class below. With system-cluster-critical the kubelet never evicts Stowage, and its
# pods may preempt others.
priorityClassName: ""
priorityClass:
  # A class above those of workloads, so that a node short of memory evicts Stowage late. Its pods
  # preempt nothing. It is made only if `rbac.create` is on too.
  create: true

podAnnotations: {}
podLabels: {}
# Labels for every object of the release.
commonLabels: {}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile: {type: RuntimeDefault}

# Of every container.
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

# Replace the chart's name, or the whole name, in the names of the objects.
nameOverride: ""
fullnameOverride: ""
