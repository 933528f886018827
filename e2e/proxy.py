"""A loopback proxy in front of the real API server, for the faults that it will not make itself."""
import collections
import json
import ssl
from contextlib import closing
from http.client import HTTPResponse, HTTPSConnection
from pathlib import Path
from urllib.parse import urlsplit

from tests.process.fake_api import Handler, TlsServer, event_line, refusal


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
        for line in reply:
            if self.server.hiding_pods and self.path.startswith("/api/v1/pods"):
                self.server.injected["hidden event"] += 1
                missed = True
            elif missed:
                self.server.injected["410"] += 1
                self.wfile.write(event_line("ERROR", refusal(410, "too old resource version")[1]))
                return
            else:
                self.wfile.write(line)
