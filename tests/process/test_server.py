"""stowage-server as any gRPC client meets it."""
import collections
import concurrent.futures
import re
import socket
import subprocess
import sys

import grpc
import pytest

from tests.process.grpc_server import FILES, Client, server, until
from tests.process.programs import ROOT, run

ORDINARY, PLANNED, REPAIRED, ADVISED, WAIT = range(5)
NODES = ["a", "b", "c"]
Code = grpc.StatusCode


def workload(name, replicas=1, to=(), **fields):
    return {"id": name, "namespace": "shop", "name": name, "replicas": replicas,
            "requests": [{"name": "cpu", "value": 1000}],
            "edges": [{"name": other, "workloads": [other], "bytes": 1e6} for other in to],
            **fields}


def cluster(*workloads, cpu=2000, nodes=NODES):
    return {"nodes": [{"name": name, "capacity": [{"name": "cpu", "value": cpu}]}
                      for name in nodes], "workloads": workloads}


PAIRS = cluster(workload("web", to=["db"]), workload("db"),
                workload("api", to=["cache"]), workload("cache"))


def pod(name, **fields):
    return {"uid": name, "name": name, "workload": name.split("-")[0], **fields}


def decide(client, name, nodes=NODES):
    def answer():
        reply = client.call("Filter", pod=pod(name), nodes=nodes)
        return reply.verdict != WAIT and [reply]
    return until(answer)[0]


def failure(call, *args, **fields):
    with pytest.raises(grpc.RpcError) as caught:
        call(*args, **fields)
    return caught.value.code(), caught.value.details()


@pytest.fixture
def client(tmp_path):
    with server(tmp_path) as running:
        yield running


@pytest.fixture
def sync(client):
    stream = client.stream("Sync")
    stream.send(reset=True, definitions=PAIRS)
    return stream


def test_plan_puts_partners_together(client):
    plan = client.call("Plan", cluster=PAIRS, options={"details": True})
    where = {row.workload: row.node for row in plan.placements}
    assert where["web"] == where["db"] != where["api"] == where["cache"]
    assert (plan.groups[0].objective, plan.groups[0].value) == ("traffic", 0)
    assert plan.groups[0].spread_value > 0


def test_the_manuals_example_runs(client, tmp_path):
    code, = re.findall(r"```python\n(.*?)```", (ROOT / "docs/grpc.md").read_text(), re.DOTALL)
    subprocess.run(["protoc", "-I", ROOT / "proto", f"--python_out={tmp_path}",
                    *ROOT.glob("proto/stowage/v1/*.proto")], check=True)
    ours = code.replace("127.0.0.1:7421", f"unix:{tmp_path}/server.sock")
    assert ours != code
    printed = subprocess.check_output([sys.executable, "-c", ours], cwd=tmp_path, text=True)
    assert printed == "[('db', 'a'), ('web', 'a')]\n"


def test_filter_score_and_bind_follow_one_plan(client, sync):
    where = {}
    for name in ("db", "api", "web", "cache"):
        reply = decide(client, name)
        assert reply.verdict == PLANNED
        [where[name]] = reply.nodes
        scores = list(client.call("Score", pod=pod(name), nodes=NODES).scores)
        assert scores.count(10) == 1 and NODES[scores.index(10)] == where[name]
        bound = client.call("Bind", uid=name, node=where[name])
        assert (bound.verdict, bound.objective) == (PLANNED, "traffic")
    assert where["web"] == where["db"] != where["api"] == where["cache"]
    assert "beside db" in client.call("Bind", uid="web", node=where["web"]).reason
    assert client.call("Status").holds == 4
    sync.send(pods=[pod(name, node=node) for name, node in where.items()])
    assert client.call("Status").holds == 0


def test_advise_mode_passes_every_node(tmp_path):
    with server(tmp_path, "--mode", "advise") as client:
        client.stream("Sync").send(reset=True, definitions=PAIRS)
        reply = decide(client, "web")
        assert (reply.verdict, list(reply.nodes)) == (ADVISED, NODES)
        assert max(client.call("Score", pod=pod("web"), nodes=NODES).scores) == 10


def test_a_hold_ends_on_its_timer(tmp_path):
    with server(tmp_path, "--hold-time", "100ms") as client:
        client.stream("Sync").send(reset=True, definitions=PAIRS)
        assert decide(client, "web").verdict == PLANNED
        until(lambda: client.call("Status").expired_holds == 1)
        assert (client.call("Status").holds, client.call("Status").pods) == (0, 0)


def test_many_callers_at_once_never_overbook(client):
    nodes = [f"n{i}" for i in range(20)]
    apps = [workload(f"w{i}", 10, to=[f"w{(i + 1) % 10}"]) for i in range(10)]
    sync = client.stream("Sync")
    sync.send(reset=True, definitions=cluster(*apps, cpu=6000, nodes=nodes))

    def schedule(index):
        name = f"w{index % 10}-{index}"
        [node] = decide(client, name, nodes).nodes
        client.call("Bind", uid=name, node=node)
        if index % 40 == 0:
            client.call("Plan", options={"as_written": True, "rank_pods": True})
        return pod(name, node=node)

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        pods = []
        for bound in pool.map(schedule, range(100)):
            sync.send(pods=[bound])
            pods.append(bound)
    assert max(collections.Counter(bound["node"] for bound in pods).values()) <= 6
    assert client.call("Status").holds == 0


def test_health_tells_whether_there_is_a_cluster(client, tmp_path):
    def status(service):
        return client.call("Check", "grpc.health.v1.Health", service=service).status

    assert (status(""), status("stowage.v1.Scheduler")) == (1, 2)
    assert failure(client.call, "Filter", pod=pod("web"))[0] == Code.FAILED_PRECONDITION
    client.stream("Sync").send(reset=True, definitions=PAIRS)
    assert status("stowage.v1.Scheduler") == 1
    assert failure(status, "other")[0] == Code.NOT_FOUND
    run("stowage-server", "--probe", "--listen", f"unix:{tmp_path}/server.sock")
    run("stowage-server", "--probe", "--listen", f"unix:{tmp_path}/none.sock", code=1)


def test_the_newest_stream_takes_over(client, sync):
    assert failure(client.stream("Sync").send)[0] == Code.FAILED_PRECONDITION
    client.stream("Sync").send(reset=True, definitions=PAIRS)
    assert failure(sync.send, gone=["web"])[0] == Code.ABORTED


@pytest.mark.parametrize("bad, words", [
    (cluster(workload("web", -1)), "workloads[0]: replicas"),
    (cluster(workload("web", work=float("nan"))), "workloads[0]: work"),
    (cluster(workload("web"), workload("web")), 'id "web" stands twice'),
    (cluster(workload("web", objective="trafic")), 'did you mean "traffic"'),
    (cluster(workload("web", 2_000_000)), "limit of 1000000 replicas"),
])
def test_a_bad_cluster_is_refused_with_its_cause(client, bad, words):
    code, details = failure(client.call, "Plan", cluster=bad)
    assert code == Code.INVALID_ARGUMENT and words in details


def test_bad_calls_leave_the_server_serving(client, sync):
    def raw(method, body):
        return failure(client.channel.unary_unary(f"/stowage.v1.Scheduler/{method}"), body)[0]

    assert raw("Filter", b"\xff\xff\xff") == Code.INVALID_ARGUMENT
    assert raw("Filter", b"") == Code.INVALID_ARGUMENT
    assert raw("Nothing", b"") == Code.UNIMPLEMENTED
    assert raw("Plan", bytes(65 << 20)) == Code.RESOURCE_EXHAUSTED
    assert decide(client, "web").verdict == PLANNED


def test_it_stops_in_the_middle_of_a_search(tmp_path):
    ring = [workload(f"w{i}", 5, to=[f"w{(i * 7 + 1) % 400}"]) for i in range(400)]
    big = cluster(*ring, cpu=25000, nodes=[f"n{i}" for i in range(100)])
    with concurrent.futures.ThreadPoolExecutor(5) as pool, server(tmp_path) as client:
        options = {"effort": 1000, "time_limit": 600}
        plans = [pool.submit(client.call, "Plan", cluster=big, options=options) for _ in range(5)]
        refused = next(concurrent.futures.as_completed(plans)).exception()
        assert refused.code() == Code.RESOURCE_EXHAUSTED
        assert not client.call("Status").synced


def test_plain_text_beyond_loopback_is_refused():
    assert "--insecure" in run("stowage-server", "--listen", "0.0.0.0:7421", code=1).stderr


def test_a_second_server_cannot_take_the_socket(client, tmp_path):
    done = run("stowage-server", "--listen", f"unix:{tmp_path}/server.sock", code=1)
    assert "another server" in done.stderr
    assert not client.call("Status").synced


def test_bad_flags_are_usage_errors():
    assert 'did you mean "advise"' in run("stowage-server", "--mode", "advice", code=2).stderr
    assert "--settle" in run("stowage-server", "--settle", "soon", code=2).stderr


def certificate(folder, name):
    """A self-signed certificate and its key."""
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj",
                    f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1", "-out", cert,
                    "-keyout", key], check=True, capture_output=True)
    return cert, key


def test_mutual_tls_admits_only_signed_clients(tmp_path):
    (cert, key), friend, stranger = (certificate(tmp_path, name) for name in ("s", "f", "x"))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"

    def credentials(*pair):
        return grpc.ssl_channel_credentials(*(path.read_bytes() for path in (cert, *pair[::-1])))

    flags = ["--tls-cert", cert, "--tls-key", key, "--tls-ca", friend[0]]
    with server(tmp_path, *flags, address=address, credentials=credentials(*friend)) as client:
        assert not client.call("Status").synced
        direct = [("grpc.enable_http_proxy", 0)]
        for channel in (grpc.insecure_channel(address, direct),
                        grpc.secure_channel(address, credentials(), direct),
                        grpc.secure_channel(address, credentials(*stranger), direct)):
            with channel:
                assert failure(Client(channel).call, "Status")[0] == Code.UNAVAILABLE
    flags[3] = tmp_path / "absent.key"
    assert "absent.key" in run("stowage-server", "--listen", address, *flags, code=1).stderr


def declarations(file):
    """The source path and name of everything that a proto file declares."""
    def enums(items, path):
        for i, enum in enumerate(items):
            yield (*path, i), enum.name
            yield from (((*path, i, 2, j), value.name) for j, value in enumerate(enum.value))

    for i, message in enumerate(file.message_type):
        yield (4, i), message.name
        yield from (((4, i, 2, j), field.name) for j, field in enumerate(message.field))
        yield from enums(message.enum_type, (4, i, 4))
    yield from enums(file.enum_type, (5,))
    for i, service in enumerate(file.service):
        yield (6, i), service.name
        yield from (((6, i, 2, j), method.name) for j, method in enumerate(service.method))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_everything_in_the_contract_is_commented(file):
    commented = {tuple(place.path) for place in file.source_code_info.location
                 if place.leading_comments}
    assert [name for path, name in declarations(file) if path not in commented] == []


def test_no_message_contains_itself():
    """protobuf-c has no limit on depth, so a recursive message could overflow the stack."""
    parts = {f".{file.package}.{message.name}": {field.type_name for field in message.field}
             for file in FILES for message in file.message_type}
    assert ".stowage.v1.Node" in parts[".stowage.v1.Cluster"]
    while leaves := [name for name, inner in parts.items() if not inner & parts.keys()]:
        for name in leaves:
            del parts[name]
    assert parts == {}
