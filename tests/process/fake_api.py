"""A stand-in for the few parts of the API server that the shim uses.

It is for what needs no cluster or would take too long on one. e2e/ tests against the real thing.
"""
import collections
import itertools
import json
import queue
import ssl
import subprocess
import threading
from io import BufferedIOBase
from pathlib import Path
from socketserver import StreamRequestHandler, ThreadingTCPServer
from typing import IO, Any, Callable
from urllib.parse import parse_qsl, unquote, urlsplit

Object = dict[str, Any]
Answer = tuple[int, Object]


def certificate(folder: Path, name: str, subject: str = "IP:127.0.0.1") -> tuple[Path, Path]:
    """A self-signed certificate and its key."""
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-addext",
                    f"subjectAltName={subject}", "-out", cert, "-keyout", key],
                   check=True, capture_output=True)
    return cert, key


def refusal(code: int, message: str = "refused") -> Answer:
    return code, {"kind": "Status", "code": code, "message": message}


def resource_of(item: Object) -> str:
    return str(item["kind"]).lower().replace("topology", "topologie") + "s"


def event_line(change: str, item: Object) -> bytes:
    return json.dumps({"type": change, "object": item}, separators=(",", ":")).encode() + b"\n"


def read_headers(stream: IO[bytes] | BufferedIOBase) -> dict[str, str]:
    headers = {}
    while line := stream.readline().strip():
        name, _, value = line.decode().partition(": ")
        headers[name] = value
    return headers


class TlsServer(ThreadingTCPServer):
    """HTTPS on a free loopback port, served by a thread until `close`."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, handler: type[StreamRequestHandler], cert: Path, key: Path) -> None:
        super().__init__(("127.0.0.1", 0), handler)
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(cert, key)
        self.socket = self.tls.wrap_socket(self.socket, server_side=True,
                                           do_handshake_on_connect=False)
        self.port = self.server_address[1]
        self.url = f"https://127.0.0.1:{self.port}"
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # a client may leave at any time, or refuse our certificate

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class Handler(StreamRequestHandler):
    """Sends each request of a connection to `serve`.

    It reads only the HTTP that the shim writes: http.server would double the time of a soak.
    """

    disable_nagle_algorithm = True
    close_connection = False

    def serve(self, body: bytes) -> None:
        raise NotImplementedError

    def handle(self) -> None:
        while not self.close_connection and (line := self.rfile.readline()):
            self.command, self.path, _ = line.decode().split()
            self.headers = read_headers(self.rfile)
            self.serve(self.rfile.read(int(self.headers.get("Content-Length", 0))))

    def answer(self, status: int, body: bytes) -> None:
        wait = "Retry-After: 1\r\n" if status == 429 else ""
        head = f"HTTP/1.1 {status} -\r\n{wait}Content-Length: {len(body)}\r\n\r\n"
        self.wfile.write(head.encode() + body)

    def begin_stream(self) -> None:
        self.close_connection = True
        self.wfile.write(b"HTTP/1.1 200 -\r\nConnection: close\r\n\r\n")


class FakeApi(TlsServer):
    """Objects are in the namespace that they name. Those of one resource have unique names."""

    def __init__(self, cert: Path, key: Path) -> None:
        self.token: str | None = "first-token"
        self.minor = "37"
        self.absent = {"topologies"}
        # Given a request's method and path, it may answer in the server's place.
        self.intercept: Callable[[str, str], Answer | None] = lambda method, path: None
        self.requests: collections.deque[tuple[str, str]] = collections.deque(maxlen=5000)
        self.events: collections.deque[Object] = collections.deque(maxlen=1000)
        self.objects: dict[str, dict[str, Object]] = collections.defaultdict(dict)
        self.lock = threading.RLock()
        self._version = 0
        self._lists: dict[str, list[Object]] = {}  # what the pages of each latest list are cut from
        self._uids = itertools.count(1)
        self._history: collections.deque[tuple[int, str, bytes]] = collections.deque(maxlen=5000)
        self._watches: dict[queue.SimpleQueue[bytes], str] = {}
        super().__init__(_ApiHandler, cert, key)

    def put(self, item: Object, quietly: bool = False) -> Object:
        """Adds or replaces an object. Watches are not told of what is done `quietly`."""
        with self.lock:
            metadata, known = item["metadata"], self.objects[resource_of(item)]
            metadata.setdefault("uid", f"00000000-0000-4000-8000-{next(self._uids):012}")
            change = "MODIFIED" if metadata["name"] in known else "ADDED"
            known[metadata["name"]] = item
            if not quietly:
                self._publish(change, item)
            return item

    def delete(self, item: Object, quietly: bool = False) -> None:
        with self.lock:
            del self.objects[resource_of(item)][item["metadata"]["name"]]
            if not quietly:
                self._publish("DELETED", item)

    def end_watches(self, resource: str, last_words: bytes = b"") -> None:
        with self.lock:
            for lines in [lines for lines, watched in self._watches.items() if watched == resource]:
                del self._watches[lines]
                if last_words:
                    lines.put(last_words)
                lines.put(b"")

    def watched(self, resource: str) -> bool:
        with self.lock:
            return resource in self._watches.values()

    def close(self) -> None:
        for resource in set(self._watches.values()):
            self.end_watches(resource)
        super().close()

    def watch(self, resource: str, since: int) -> "queue.SimpleQueue[bytes]":
        """The lines of a watch. An empty one ends it."""
        lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        with self.lock:
            for version, changed, line in self._history:
                if version > since and changed == resource:
                    lines.put(line)
            self._watches[lines] = resource
        return lines

    def page(self, resource: str, query: dict[str, str]) -> Answer:
        wanted = {tuple(term.split("=")) for term in query.get("labelSelector", "").split(",")
                  if term}
        start = int(query.get("continue", "at=0").removeprefix("at="))
        if start == 0:
            self._lists[resource] = [item for item in self.objects[resource].values()
                                     if wanted <= item["metadata"].get("labels", {}).items()]
        items = self._lists[resource]
        end = start + int(query.get("limit", len(items)))
        more = {"continue": f"at={end}"} if end < len(items) else {}
        return 200, {"metadata": {"resourceVersion": str(self._version), **more},
                     "items": items[start:end]}

    def act(self, method: str, parts: list[str], body: Object) -> Answer:
        """A request below a namespace: `parts` is the resource, the name and the subresource."""
        if parts == ["events"]:
            self.events.append(body)
            return 201, {}
        item = self.objects[parts[0]].get(parts[1])
        if not item:
            return refusal(404, "not found")
        if method == "GET":
            return 200, item
        if body["metadata"]["uid"] != item["metadata"]["uid"]:
            return refusal(409, "the UID does not match")
        if parts[0] == "services":
            return 200, self._apply_routing(item, body)
        if removed := body.get("spec", {}).get("schedulingGates"):
            item["spec"] = {**item["spec"], "schedulingGates": [
                gate for gate in item["spec"]["schedulingGates"]
                if {**gate, "$patch": "delete"} not in removed]}
            return 200, self.put(item)
        if parts[2:] == ["binding"]:
            if "nodeName" in item["spec"]:
                return refusal(409, "already assigned")
            item["spec"] = {**item["spec"], "nodeName": body["target"]["name"]}
        notes = {**item["metadata"].get("annotations", {}), **body["metadata"]["annotations"]}
        item["metadata"]["annotations"] = {key: text for key, text in notes.items() if text}
        self.put(item)
        return 200, {}

    def _apply_routing(self, item: Object, body: Object) -> Object:
        """A server-side apply, for a Service on which nobody else sets annotations or routing."""
        item["spec"].pop("trafficDistribution", None)
        item["spec"] |= body.get("spec", {})
        item["metadata"]["annotations"] = body["metadata"].get("annotations", {})
        return self.put(item)

    def _publish(self, change: str, item: Object) -> None:
        self._version += 1
        item["metadata"]["resourceVersion"] = str(self._version)
        resource, line = resource_of(item), event_line(change, item)
        self._history.append((self._version, resource, line))
        for lines, watched in self._watches.items():
            if watched == resource:
                lines.put(line)


class _ApiHandler(Handler):
    server: FakeApi

    def serve(self, body: bytes) -> None:
        api, url = self.server, urlsplit(self.path)
        api.requests.append((self.command, self.path))
        parts, query = list(map(unquote, url.path.split("/"))), dict(parse_qsl(url.query))
        answer = api.intercept(self.command, self.path)
        if api.token and self.headers.get("Authorization") != f"Bearer {api.token}":
            answer = refusal(401, "Unauthorized")
        elif not answer and url.path == "/version":
            answer = 200, {"major": "1", "minor": api.minor}
        elif not answer and parts[-1] in api.absent:
            answer = refusal(404)
        if not answer and "watch" in query:
            lines = api.watch(parts[-1], int(query["resourceVersion"]))
            self.begin_stream()
            while line := lines.get():
                self.wfile.write(line)
            return
        with api.lock:
            if not answer and "namespaces" not in parts[:-1]:
                answer = api.page(parts[-1], query)
            status, reply = answer or api.act(self.command, parts[parts.index("namespaces") + 2:],
                                              json.loads(body or "{}"))
            text = json.dumps(reply).encode()
        self.answer(status, text)
