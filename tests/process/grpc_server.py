"""Starts the real stowage-server, and calls it with Debian's python3-grpcio."""
import contextlib
import queue
import subprocess
import time

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from tests.process.programs import BIN, BUILD

FILES = descriptor_pb2.FileDescriptorSet.FromString((BUILD / "stowage.protoset").read_bytes()).file
POOL = descriptor_pool.DescriptorPool()
for _file in FILES:
    POOL.Add(_file)
FACTORY = message_factory.MessageFactory(POOL)


def message_type(descriptor):
    if hasattr(message_factory, "GetMessageClass"):
        return message_factory.GetMessageClass(descriptor)
    return FACTORY.GetPrototype(descriptor)


def until(condition, seconds=60):
    """The first true value of condition()."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not come true in time"
        time.sleep(0.02)
    return value


class Stream:
    """A two-way stream on which each request has one reply."""

    def __init__(self, open_call, request_type):
        self.requests = queue.Queue()
        self.request_type = request_type
        self.replies = open_call(iter(self.requests.get, None))

    def send(self, **fields):
        self.requests.put(self.request_type(**fields))
        return next(self.replies)

    def close(self):
        self.requests.put(None)


class Client:
    """Requests are given as keyword arguments, with dicts for nested messages."""

    def __init__(self, channel, process=None):
        self.channel = channel
        self.process = process
        self.streams = []

    def _method(self, kind, service, name):
        method = POOL.FindServiceByName(service).methods_by_name[name]
        request, reply = message_type(method.input_type), message_type(method.output_type)
        return kind(f"/{service}/{name}", request.SerializeToString, reply.FromString), request

    def call(self, name, of="stowage.v1.Scheduler", /, **fields):
        call, request = self._method(self.channel.unary_unary, of, name)
        return call(request(**fields), timeout=120)

    def stream(self, name, of="stowage.v1.Scheduler"):
        self.streams.append(Stream(*self._method(self.channel.stream_stream, of, name)))
        return self.streams[-1]


@contextlib.contextmanager
def server(folder, *flags, address=None, credentials=None):
    """A client of a running server, which must stop cleanly afterwards."""
    address = address or f"unix:{folder}/server.sock"
    options = [("grpc.initial_reconnect_backoff_ms", 20), ("grpc.max_reconnect_backoff_ms", 100),
               ("grpc.enable_http_proxy", 0)]
    process = subprocess.Popen([BIN / "stowage-server", "--listen", address, *map(str, flags)])
    channel = (grpc.secure_channel(address, credentials, options) if credentials
               else grpc.insecure_channel(address, options))
    client = Client(channel, process)
    try:
        grpc.channel_ready_future(channel).result(timeout=60)
        yield client
    finally:
        process.terminate()
        try:
            code = process.wait(timeout=60)
        finally:
            process.kill()
            for stream in client.streams:
                stream.close()
            channel.close()
    assert code == 0
