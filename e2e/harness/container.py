"""One container of a local pod: kept running as a kubelet would, and open to a test's faults."""
import http.client
import signal
import ssl
import subprocess
import threading
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Iterator

from e2e.harness.api import Object
from e2e.harness.processes import Process, last_lines
from e2e.harness.runtimes import Runtime
from e2e.harness.waiting import wait_for

_RESTART_DELAY = 1.0


def http_get(port: int, path: str, tls: bool = False) -> tuple[int, str]:
    """Like a kubelet's probe, it takes any certificate."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    if tls:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        connection = http.client.HTTPSConnection("127.0.0.1", port, timeout=30, context=context)
    with closing(connection):
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


class Container:
    """It is ready once each of its probes has passed since it started. Probes never kill it."""

    def __init__(self, runtime: Runtime, restart: bool) -> None:
        self.runtime = runtime
        self.name: str = runtime.spec["name"]
        self.ready = False
        self.restarts = 0
        self.exit_code: int | None = None  # of the last run; None while it runs
        self.crashes: list[str] = []
        self._restart = restart
        self._lock = threading.RLock()
        self._held = False
        self._signalled = False
        self._due = 0.0
        self._process: Process = runtime.start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def log(self) -> str:
        """Of every run."""
        return self.runtime.log()

    def memory(self, field: str = "VmRSS") -> int:
        """Resident bytes; with "VmHWM", their peak."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))

    def signal(self, number: int) -> None:
        """Only sends it. If it ends the container, that is no crash, and a restart follows."""
        with self._lock:
            self._signalled = True
            self._process.signal(number)

    def kill(self, number: int = 9, timeout: float = 30) -> int:
        """Ends it with a signal and gives its exit code. It is restarted a second later."""
        with self._lock:
            self.signal(number)
            code = self._process.wait(timeout)
            self._notice_exit()
            return code

    @contextmanager
    def down(self, number: int = 9) -> Iterator[None]:
        """Kills it, and restarts it only when the block ends."""
        with self._lock:
            self._held = True
            self.kill(number)
        try:
            yield
        finally:
            self._held, self._due = False, 0.0

    def wait_ready(self) -> None:
        wait_for(lambda: self.ready, f"container {self.name} to be ready")

    def tend(self) -> None:
        """One round of a kubelet's care."""
        with self._lock:
            self._notice_exit()
            due = self._restart and not self._held and time.monotonic() >= self._due
            if self.exit_code is not None and due:
                self._process = self.runtime.start()
                self.exit_code, self._signalled = None, False
                self.restarts += 1
        if self.exit_code is None and not self.ready:
            probes = [value for key, value in self.runtime.spec.items() if key.endswith("Probe")]
            passed = all(map(self._passes, probes))
            with self._lock:
                self.ready = passed and self.exit_code is None

    def stop(self, deadline: float) -> None:
        """Waits for an end that was asked for, and forces it at the deadline."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0.0, deadline - time.monotonic()))
        self._process.kill()
        self.runtime.remove()

    def ask_to_stop(self) -> None:
        self.signal(signal.SIGTERM)

    def status(self) -> Object:
        ended = {"terminated": {"exitCode": self.exit_code}}
        waiting = {"waiting": {"reason": "CrashLoopBackOff"}}
        state = {"running": {}} if self.exit_code is None else waiting if self._restart else ended
        return {"name": self.name, "image": self.runtime.spec["image"], "imageID": "",
                "ready": self.ready, "restartCount": self.restarts, "state": state}

    def _notice_exit(self) -> None:
        code = self._process.exit_code()
        if code is None or self.exit_code is not None:
            return
        self.exit_code, self.ready = code, False
        self._due = time.monotonic() + _RESTART_DELAY
        # kube-scheduler exits by design when it cannot renew its Lease.
        deposed = "Leaderelection lost" in self.log()[-4000:]
        if self._restart and not self._signalled and not deposed:
            self.crashes.append(last_lines(f"{self.name} exited with {code}", self.log()))

    def _passes(self, probe: Object) -> bool:
        if "exec" in probe:
            return self.runtime.execute(probe["exec"]["command"])
        get = probe["httpGet"]
        named = {port["name"]: port["containerPort"] for port in self.runtime.spec["ports"]}
        port = self.runtime.sandbox.port(named.get(get["port"], get["port"]))
        try:
            return http_get(port, get["path"], get["scheme"] == "HTTPS")[0] == 200
        except (OSError, http.client.HTTPException):
            return False
