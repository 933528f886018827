"""A loopback proxy in front of the real API server, for the faults that it will not make itself."""
import collections
import json
import ssl
from contextlib import closing
from http.client import HTTPResponse, HTTPSConnection
from pathlib import Path
from typing import Iterator
from urllib.parse import urlsplit

from tests.process.fake_api import Handler, TlsServer, refusal


class FaultyProxy(TlsServer):
    """It passes everything on until one of its switches is set. `injected` counts the faults."""

    def __init__(self, upstream: str, cert: Path, key: Path) -> None:
        self.upstream = urlsplit(upstream).netloc
        self.trust = ssl.create_default_context(cafile=cert)
        self.throttling = False  # each new request gets a 429
        self.losing_replies = False  # a Binding is made, and its connection then closed
        self.hiding_pods = False  # pod events are dropped; when this ends, the watch gets a 410
        self.injected: collections.Counter[str] = collections.Counter()
        super().__init__(_Relay, cert, key)


def _events(reply: HTTPResponse) -> Iterator[bytes]:
    if "protobuf" not in reply.headers["Content-Type"]:
        yield from reply
        return
    while length := reply.read(4):
        yield length + reply.read(int.from_bytes(length, "big"))


def _expiry() -> bytes:
    """The protobuf frame that ends a watch with 410."""
    def field(number: int, short: bytes) -> bytes:
        return bytes([number << 3 | 2, len(short)]) + short

    code_410 = b"\x30\x9a\x03"
    status = field(3, b"too old resource version") + code_410
    envelope = b"k8s\0" + field(1, field(2, b"Status")) + field(2, status)
    event = field(1, b"ERROR") + field(2, field(1, envelope))
    return len(event).to_bytes(4, "big") + event


class _Relay(Handler):
    server: FaultyProxy

    def handle(self) -> None:
        self._upstream = HTTPSConnection(self.server.upstream, context=self.server.trust)
        with closing(self._upstream):
            super().handle()

    def serve(self, body: bytes) -> None:
        proxy = self.server
        if proxy.throttling:
            proxy.injected["429"] += 1
            self.answer(429, json.dumps(refusal(429)[1]).encode())
            return
        self._upstream.request(self.command, self.path, body or None, self.headers)
        reply = self._upstream.getresponse()
        if "watch=true" in self.path and reply.status == 200:
            self._relay_watch(reply)
        elif proxy.losing_replies and self.path.endswith("/binding") and reply.status == 201:
            proxy.injected["lost reply"] += 1
            self.close_connection = True
        else:
            self.answer(reply.status, reply.read())

    def _relay_watch(self, reply: HTTPResponse) -> None:
        self.begin_stream()
        missed = False
        for event in _events(reply):
            if self.server.hiding_pods and self.path.startswith("/api/v1/pods"):
                self.server.injected["hidden event"] += 1
                missed = True
            elif missed:
                self.server.injected["410"] += 1
                self.wfile.write(_expiry())
                return
            else:
                self.wfile.write(event)
