"""A small client of the Kubernetes API, which keeps one connection a thread."""
import http.client
import json
import ssl
import threading
from contextlib import closing
from typing import Any, Iterator
from urllib.parse import urlencode, urlsplit

Object = dict[str, Any]

# The kinds that can be named without their apiVersion.
_KINDS = {
    "v1": "ConfigMap Event LimitRange Namespace Node PersistentVolume PersistentVolumeClaim Pod "
          "Secret Service ServiceAccount",
    "admissionregistration.k8s.io/v1": "MutatingAdmissionPolicy MutatingAdmissionPolicyBinding",
    "apps/v1": "DaemonSet Deployment ReplicaSet StatefulSet",
    "autoscaling/v2": "HorizontalPodAutoscaler",
    "batch/v1": "CronJob Job",
    "coordination.k8s.io/v1": "Lease",
    "discovery.k8s.io/v1": "EndpointSlice",
    "flowcontrol.apiserver.k8s.io/v1": "FlowSchema",
    "policy/v1": "PodDisruptionBudget",
    "rbac.authorization.k8s.io/v1": "ClusterRole ClusterRoleBinding Role RoleBinding",
    "scheduling.k8s.io/v1": "PriorityClass",
    "storage.k8s.io/v1": "StorageClass",
    "stowage.dev/v1alpha1": "Topology",
}


class ApiError(Exception):
    def __init__(self, request: str, status: int, body: str) -> None:
        super().__init__(f"{request}: {status} {body}")
        self.status = status


class Api:
    """Objects are named by kind, name and namespace. Cluster-wide kinds ignore the namespace."""

    def __init__(self, url: str, tls: ssl.SSLContext, token: str = "") -> None:
        self.url = url
        self._tls = tls
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._thread = threading.local()
        self._versions = {kind: version for version, kinds in _KINDS.items()
                          for kind in kinds.split()}
        self._resources: dict[str, Object] = {}

    def text(self, method: str, path: str, body: object = None,
             content_type: str = "application/json") -> str:
        headers = {**self._headers, "Content-Type": content_type}
        data = None if body is None else json.dumps(body).encode()
        try:
            status, reply = self._exchange(method, path, data, headers)
        except (ConnectionError, ssl.SSLError):
            # The server may have closed the kept connection since its last use.
            status, reply = self._exchange(method, path, data, headers)
        if status >= 300:
            raise ApiError(f"{method} {path}", status, reply)
        return reply

    def request(self, method: str, path: str, body: object = None,
                content_type: str = "application/json") -> Object:
        reply: Object = json.loads(self.text(method, path, body, content_type))
        return reply

    def fetch(self, path: str, extra: dict[str, str]) -> tuple[http.client.HTTPMessage, bytes]:
        """The headers and body of the reply to a GET that has these extra headers."""
        with closing(self._connect(timeout=120)) as connection:
            connection.request("GET", path, headers={**self._headers, **extra})
            reply = connection.getresponse()
            return reply.headers, reply.read()

    def path(self, kind: str, name: str = "", namespace: str = "") -> str:
        """`name` may end in a subresource, as in "web/scale"."""
        version = self._versions[kind]
        root = "/api/v1" if version == "v1" else f"/apis/{version}"
        if kind not in self._resources:
            self._resources.update({row["kind"]: row
                                    for row in self.request("GET", root)["resources"]
                                    if "/" not in row["name"]})
        resource = self._resources[kind]
        scope = f"/namespaces/{namespace}" if namespace and resource["namespaced"] else ""
        return f"{root}{scope}/{resource['name']}/{name}".rstrip("/")

    def get(self, kind: str, name: str, namespace: str = "") -> Object | None:
        try:
            return self.request("GET", self.path(kind, name, namespace))
        except ApiError as error:
            if error.status != 404:
                raise
            return None

    def items(self, kind: str, namespace: str = "", **query: str) -> list[Object]:
        """Without a namespace, those of every namespace."""
        found = self.request("GET", f"{self.path(kind, '', namespace)}?{urlencode(query)}")
        return [{"apiVersion": found["apiVersion"], "kind": kind, **item}
                for item in found["items"]]

    def create(self, item: Object, namespace: str = "") -> Object:
        return self.request("POST", f"{self._path_of(item, '', namespace)}?fieldValidation=Strict",
                            item)

    def apply(self, item: Object, namespace: str = "") -> Object:
        path = self._path_of(item, item["metadata"]["name"], namespace)
        return self.request("PATCH", f"{path}?fieldManager=e2e&force=true&fieldValidation=Strict",
                            item, "application/apply-patch+yaml")

    def patch(self, kind: str, name: str, change: Object, namespace: str = "",
              style: str = "merge") -> Object:
        """`style` is merge or strategic-merge."""
        return self.request("PATCH", self.path(kind, name, namespace), change,
                            f"application/{style}-patch+json")

    def delete(self, kind: str, name: str = "", namespace: str = "", **query: str) -> None:
        """Without a name, all that match. What is gone already is no error."""
        try:
            self.text("DELETE", f"{self.path(kind, name, namespace)}?{urlencode(query)}")
        except ApiError as error:
            if error.status != 404:
                raise

    def watch(self, kind: str, namespace: str = "", **query: str) -> Iterator[tuple[str, Object]]:
        """ADDED for each object that exists, then every change until the server ends the watch."""
        path = f"{self.path(kind, '', namespace)}?{urlencode({'watch': 'true', **query})}"
        connection = self._connect(timeout=None)
        try:
            connection.request("GET", path, headers=self._headers)
            reply = connection.getresponse()
            if reply.status != 200:
                raise ApiError(f"GET {path}", reply.status, reply.read().decode())
            for line in reply:
                event = json.loads(line)
                if event["type"] == "ERROR":
                    raise ApiError(f"GET {path}", event["object"]["code"], line.decode())
                yield event["type"], event["object"]
        finally:
            connection.close()

    def _path_of(self, item: Object, name: str, namespace: str) -> str:
        self._versions[item["kind"]] = item["apiVersion"]
        return self.path(item["kind"], name, item["metadata"].get("namespace", namespace))

    def _connect(self, timeout: float | None) -> http.client.HTTPSConnection:
        return http.client.HTTPSConnection(urlsplit(self.url).netloc, context=self._tls,
                                           timeout=timeout)

    def _exchange(self, method: str, path: str, data: bytes | None,
                  headers: dict[str, str]) -> tuple[int, str]:
        if not hasattr(self._thread, "connection"):
            self._thread.connection = self._connect(timeout=120)
        connection = self._thread.connection
        try:
            connection.request(method, path, data, headers)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()
        except BaseException:
            connection.close()
            raise


# What a request can raise while the API server is down or starting.
UNAVAILABLE = (ApiError, OSError, http.client.HTTPException)


def kubeconfig(url: str, authority: str, user: Object) -> str:
    return json.dumps({
        "apiVersion": "v1", "kind": "Config", "current-context": "e2e",
        "clusters": [{"name": "e2e",
                      "cluster": {"server": url, "certificate-authority": authority}}],
        "users": [{"name": "e2e", "user": user}],
        "contexts": [{"name": "e2e", "context": {"cluster": "e2e", "user": "e2e"}}]})
