"""A cluster as a test sees it: one namespace at a time, its own nodes, and the chart."""
import itertools
import os
import signal
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Iterator

from e2e.harness import objects, routing
from e2e.harness.api import Object
from e2e.harness.kind import KindProvider
from e2e.harness.local import LocalProvider
from e2e.harness.provider import SIMULATED, Provider
from e2e.harness.release import Release
from e2e.harness.tools import run, tool
from e2e.harness.waiting import wait_for, wait_steady

PROVIDERS = ("local", "kind")
DEFAULT_PROVIDER = os.environ.get("STOWAGE_PROVIDER", "local")

_WORKLOADS = ("Deployment", "StatefulSet", "DaemonSet", "Job", "ReplicaSet")


class Cluster:
    """Methods work in `namespace` unless they are given another. `reset` undoes them all."""

    def __init__(self, provider: Provider) -> None:
        self.provider = provider
        self.api = provider.api
        self.stowage = Release(provider)
        self._numbers = itertools.count(1)
        self._namespaces: list[str] = []
        self._cluster_wide: set[tuple[str, str]] = set()
        self.namespace = self.new_namespace()

    def install(self, values: Object | None = None) -> None:
        """Installs the chart with these values, or upgrades to them."""
        self.stowage.install(values)
        self._wait_gating(self.stowage.gates())

    def admit(self, namespace: str = "", metadata: Object | None = None, **spec: object) -> Object:
        """The spec that the API server would give a new pod."""
        spec = {"containers": [{"name": "main", "image": "example"}], **spec}
        pod = {"metadata": {"name": "probe", **(metadata or {})}, "spec": spec}
        path = self.api.path("Pod", namespace=namespace or self.namespace) + "?dryRun=All"
        return dict(self.api.request("POST", path, pod)["spec"])

    def _wait_gating(self, on: bool) -> None:
        """The API server takes a moment to follow the chart's schedulingGate."""
        wait_for(lambda: ("schedulingGates" in self.admit(schedulerName="stowage")) == on,
                 "the scheduling gate's policy")

    def kubectl(self, *args: str | Path, stdin: str = "") -> str:
        return run(tool("kubectl"), f"--kubeconfig={self.provider.kubeconfig}",
                   f"--cache-dir={self.provider.state}/kubectl", f"--namespace={self.namespace}",
                   *args, stdin=stdin)

    def new_namespace(self) -> str:
        name = f"test-{next(self._numbers)}"
        self.api.create({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name}})
        self._namespaces.append(name)
        wait_for(lambda: self.api.get("ServiceAccount", "default", name), f"namespace {name}")
        return name

    def reset(self) -> None:
        """Removes all that was applied, and moves to a fresh namespace."""
        for namespace in self._namespaces:
            # Nothing can be made in a namespace that is ending, so no controller refills it.
            self.api.delete("Namespace", namespace)
            for kind in _WORKLOADS:
                self.api.delete(kind, "", namespace, propagationPolicy="Background")
            self.api.delete("Pod", "", namespace, gracePeriodSeconds="0")
        for kind, name in self._cluster_wide:
            self.api.delete(kind, name)
        self.api.delete("Node", labelSelector=SIMULATED)
        self.provider.reclaim_nodes()
        self._namespaces.clear()
        self._cluster_wide.clear()
        self.namespace = self.new_namespace()

    def add_nodes(self, *nodes: Object) -> None:
        """Adds simulated nodes, and waits until they take pods."""
        for node in nodes:
            self.api.create(objects.merged({"metadata": {"labels": {
                SIMULATED: "fake", "kubernetes.io/hostname": node["metadata"]["name"]}}}, node))
        names = {node["metadata"]["name"] for node in nodes
                 if not node.get("status", {}).get("conditions") or objects.is_ready(node)}

        def starting() -> list[Object]:
            return [node for node in self.items("Node") if node["metadata"]["name"] in names
                    and any(taint["key"] == "node.kubernetes.io/not-ready"
                            for taint in node["spec"].get("taints", []))]

        wait_for(lambda: not starting(), "the nodes to be ready")

    def add_example_nodes(self) -> None:
        """The nodes and Topology of examples/nodes.yaml: real nodes if the provider has any."""
        example = objects.load("examples/nodes.yaml")
        nodes = [item for item in example if item["kind"] == "Node"]
        if not self.provider.lend_nodes(nodes):
            self.add_nodes(*nodes)
        self.apply(*(item for item in example if item["kind"] != "Node"))

    def remove_node(self, name: str) -> None:
        """The node is lost with its pods, which Kubernetes would take a minute to give up."""
        self.api.delete("Node", name)
        for pod in self.api.items("Pod", fieldSelector=f"spec.nodeName={name}"):
            self.api.delete("Pod", pod["metadata"]["name"], pod["metadata"]["namespace"],
                            gracePeriodSeconds="0")

    def apply(self, *items: Object, namespace: str = "") -> None:
        """Creates or updates objects in order, as `kubectl apply` does. Nodes are added first."""
        if nodes := [item for item in items if item["kind"] == "Node"]:
            self.add_nodes(*nodes)
        for item in items:
            if item["kind"] == "Node":
                continue
            metadata = self.api.apply(item, namespace or self.namespace)["metadata"]
            if item["kind"] == "Namespace":
                self._namespaces.append(metadata["name"])
            elif "namespace" not in metadata:
                self._cluster_wide.add((item["kind"], metadata["name"]))

    def get(self, kind: str, name: str, namespace: str = "") -> Object | None:
        return self.api.get(kind, name, namespace or self.namespace)

    def items(self, kind: str, namespace: str = "", **query: str) -> list[Object]:
        return self.api.items(kind, namespace or self.namespace, **query)

    def patch(self, kind: str, name: str, change: Object, namespace: str = "") -> Object:
        """A merge patch. `name` may end in a subresource, as in "n1/status"."""
        return self.api.patch(kind, name, change, namespace or self.namespace)

    def delete(self, kind: str, name: str, namespace: str = "") -> None:
        self.api.delete(kind, name, namespace or self.namespace)

    def scale(self, name: str, replicas: int, kind: str = "Deployment") -> None:
        self.patch(kind, f"{name}/scale", {"spec": {"replicas": replicas}})

    def pods(self, workload: str = "", namespace: str = "") -> list[Object]:
        """Those that are neither finished nor being deleted: all, or those of one workload."""
        return [pod for pod in self.items("Pod", namespace) if objects.is_live(pod)
                and workload in ("", objects.workload_of(pod))]

    def wait_bound(self, count: int, workload: str = "", namespace: str = "",
                   timeout: float = 90) -> list[Object]:
        """Until exactly `count` of the pods have a node. Gives those."""
        return self._wait_pods(count, workload, namespace, timeout, "bound")

    def wait_ready(self, count: int, workload: str = "", namespace: str = "",
                   timeout: float = 90) -> list[Object]:
        return self._wait_pods(count, workload, namespace, timeout, "ready")

    def placement(self, namespace: str = "") -> objects.Placement:
        """Replicas by workload and node, from the pods' spec.nodeName."""
        return objects.placement(self.pods(namespace=namespace))

    def traffic(self, namespace: str = "") -> float:
        """Bytes between nodes, from the pods' spec.nodeName and their owners' annotations."""
        return objects.bytes_between_nodes(self._owners(namespace), self.placement(namespace))

    def flows(self, namespace: str = "") -> routing.Flows:
        """How kube-proxy would route the annotated edges, once the EndpointSlices are current."""
        def read() -> routing.Flows:
            state = routing.Endpoints(*(self.items(kind, namespace)
                                        for kind in ("Node", "Service", "EndpointSlice")))
            pods = self.pods(namespace=namespace)
            assert not (stale := state.stale(pods)), stale[:5]
            return routing.route(self._owners(namespace), pods, state)

        return wait_for(read, "the EndpointSlices to be current")

    def distribute(self, how: str) -> None:
        """Sets the trafficDistribution of every Service, as a user would."""
        for name in self.distributions():
            self.patch("Service", name, {"spec": {"trafficDistribution": how}})

    def distributions(self) -> dict[str, str | None]:
        return {item["metadata"]["name"]: item["spec"].get("trafficDistribution")
                for item in self.items("Service")}

    def wait_routed(self, quiet: float = 12) -> None:
        """Until Stowage has set the routing of some Service, and then changed none for a while.

        `quiet` must be longer than the shim's --routing-delay.
        """
        wait_for(lambda: any(self.distributions().values()), "Stowage to route a Service")
        wait_steady(self.distributions, "the Services' routing", quiet)

    def overbooked(self) -> list[str]:
        """Empty unless the pods of some node request more than it has."""
        running = self.api.items("Pod", fieldSelector="status.phase!=Succeeded,"
                                                      "status.phase!=Failed")
        return objects.overbooked(self.items("Node"), running)

    def events(self, reason: str = "", about: str = "", namespace: str = "") -> list[Object]:
        """Those with this reason, about objects whose names start with `about`."""
        return [event for event in self.items("Event", namespace)
                if reason in ("", event.get("reason"))
                and event["involvedObject"].get("name", "").startswith(about)]

    def _owners(self, namespace: str) -> list[Object]:
        return [item for kind in (*_WORKLOADS, "Pod") for item in self.items(kind, namespace)
                if "ownerReferences" not in item["metadata"]]

    def _wait_pods(self, count: int, workload: str, namespace: str, timeout: float,
                   state: str) -> list[Object]:
        done: list[Object] = []

        def reached() -> bool:
            pods = self.pods(workload, namespace)
            done[:] = [pod for pod in pods if "nodeName" in pod["spec"]
                       and (state == "bound" or objects.is_ready(pod))]
            reasons = {condition["message"] for pod in pods
                       for condition in pod["status"].get("conditions", [])
                       if "message" in condition}
            assert len(done) == count, f"{len(done)} of {len(pods)} are; {sorted(reasons)[:3]}"
            return True

        wait_for(reached, f"{count} pods to be {state}", timeout)
        return done


@contextmanager
def open_cluster(provider: str = DEFAULT_PROVIDER, audit: bool = True) -> Iterator[Cluster]:
    """A new cluster without the chart. It is removed when the block ends, or on SIGTERM.

    A benchmark passes `audit=False`, to spare the local API server its log of Stowage's requests.
    """
    if provider not in PROVIDERS:
        raise ValueError(f"unknown provider {provider!r}: choose {' or '.join(PROVIDERS)}")
    with ExitStack() as stack:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, previous)
        state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="stowage-e2e-")))
        yield Cluster(KindProvider(state, stack) if provider == "kind"
                      else LocalProvider(state, stack, audit))
