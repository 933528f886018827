"""One Helm release of the chart."""
import json
import re
from pathlib import Path

from e2e.harness.api import ApiError, Object
from e2e.harness.objects import is_ready, load, merged
from e2e.harness.processes import last_lines
from e2e.harness.provider import CONTROL_PLANE, Provider
from e2e.harness.tools import CHART, CommandError, run, tool
from e2e.harness.waiting import wait_for

NAMESPACE = "stowage-system"
CONTAINERS = ("server", "shim", "kube-scheduler")

# One replica, on the control plane's node, where it takes no room from a test's pods.
_BASE_VALUES = {"replicaCount": 1, "nodeSelector": {CONTROL_PLANE: ""},
                "tolerations": [{"key": CONTROL_PLANE, "effect": "NoSchedule"}]}

(PRODUCTION,) = load("helm/production.yaml")
NO_GATE = {"schedulingGate": {"enabled": False}}  # as before Kubernetes 1.36


class Metrics(dict[str, float]):
    """Samples by their full text, such as 'requests_total{code="200"}'."""

    def total(self, name: str, /, **labels: str) -> float:
        """The sum of a metric's samples that have these labels. The metric must exist."""
        samples = [key for key in self if key.partition("{")[0] == name]
        if not samples:
            raise KeyError(f"no metric {name} among {sorted(self)}")
        return sum(self[key] for key in samples
                   if labels.items() <= set(re.findall(r'(\w+)="([^"]*)"', key)))


class Release:
    def __init__(self, provider: Provider, name: str = "stowage") -> None:
        self.name = name
        self.namespace = NAMESPACE
        self._provider = provider
        self._api = provider.api
        self._installed: Object | None = None

    def helm(self, *args: str, stdin: str = "") -> str:
        return run("env", f"HELM_CACHE_HOME={self._provider.state}/helm", tool("helm"),
                   f"--kubeconfig={self._provider.kubeconfig}", f"--namespace={self.namespace}",
                   *args, stdin=stdin)

    def install(self, values: Object | None = None, chart: Path = CHART) -> None:
        """Installs or upgrades unless these values are in force, and waits until it schedules."""
        wanted = merged(_BASE_VALUES, values or {})
        if wanted == self._installed:
            self.wait_ready()
            return
        self._installed = None
        self.helm("upgrade", "--install", "--create-namespace", "--reset-values", "--values=-",
                  self.name, str(chart), stdin=json.dumps(wanted))
        self._installed = wanted
        self.wait_ready()
        # The pods of the last revision lost their rights before they ended.
        self._provider.take_refusals()

    def uninstall(self) -> None:
        self._installed = None
        self.helm("uninstall", "--ignore-not-found", self.name)
        wait_for(lambda: not self.pods(), f"the pods of {self.name} to end")
        self._provider.take_refusals()

    def gates(self) -> bool:
        """Whether it has the policy that gives `schedulerName: stowage` the scheduling gate."""
        path = "/apis/admissionregistration.k8s.io/v1/mutatingadmissionpolicies"
        try:
            return bool(self._api.request("GET", f"{path}/gate.stowage.stowage.dev"))
        except ApiError as error:
            if error.status != 404:  # which is also what an older Kubernetes says of the kind
                raise
            return False

    def pods(self) -> list[Object]:
        return self._own("Pod")

    def leader(self) -> Object:
        """The pod whose kube-scheduler holds the Lease, as soon as there is one."""
        def holder() -> Object | None:
            identity = self._own("Lease")[0].get("spec", {}).get("holderIdentity", "")
            pods = self.pods()
            if identity and len(pods) == 1 and not identity.startswith(f"{self.name}-"):
                return pods[0]  # it could not be given a host name of its own
            return next((pod for pod in pods
                         if identity.startswith(pod["metadata"]["name"] + "_")), None)

        return wait_for(holder, f"a leader of {self.name}")

    def wait_ready(self) -> None:
        """Until only ready pods of the newest revision are left, and one of them leads."""
        wait_for(self._rolled_out, f"release {self.name} to be ready", timeout=240)
        if self.pods():
            self.leader()

    def metrics(self, pod: Object | None = None) -> Metrics:
        """The shim's, in the leader or in the given pod."""
        lines = self._provider.fetch(pod or self.leader(), 7422, "/metrics").splitlines()
        samples = (line.rpartition(" ") for line in lines if line and not line.startswith("#"))
        return Metrics({name: float(value) for name, _, value in samples})

    def logs(self, container: str, pod: Object | None = None) -> str:
        return self._provider.logs(pod or self.leader(), container)

    def recent_logs(self) -> str:
        return "".join(last_lines(f"{pod['metadata']['name']} {name}", self.logs(name, pod))
                       for pod in self.pods() if pod["status"]["phase"] == "Running"
                       for name in CONTAINERS)

    def _own(self, kind: str) -> list[Object]:
        return self._api.items(kind, self.namespace, labelSelector=(
            f"app.kubernetes.io/instance={self.name},app.kubernetes.io/component=scheduler"))

    def _rolled_out(self) -> bool:
        if crashes := self._provider.take_crashes():
            raise CommandError("\n".join(crashes))
        deployment, pods = self._own("Deployment")[0], self.pods()
        status, wanted = deployment["status"], deployment["spec"]["replicas"]
        assert status.get("observedGeneration") == deployment["metadata"]["generation"]
        assert status.get("updatedReplicas", 0) == wanted == len(pods), status
        assert all(map(is_ready, pods)), [pod["status"] for pod in pods]
        return True
