"""The Follower service, through a real server and a Python client."""
import math

import grpc
import pytest

from tests.process.grpc_server import server, until

METRES_A_DEGREE = 6371e3 * math.pi / 180
SESSION = {"size": 1e6, "work": 1e6}


def east(metres):
    return {"lat": 0, "lon": metres / METRES_A_DEGREE}


def setup(**fields):
    return {"servers": [{"name": name, "location": east(500 * i), "range": 300, "capacity": 2e6}
                        for i, name in enumerate("abc")], **fields}


@pytest.fixture
def client(tmp_path):
    with server(tmp_path) as running:
        yield running


def follow(client):
    return client.stream("Follow", of="stowage.v1.Follower")


def refusal(stream, **fields):
    with pytest.raises(grpc.RpcError) as caught:
        stream.send(**fields)
    return caught.value.code(), caught.value.details()


@pytest.mark.parametrize("algorithm", ["", "dass", "eua-game", "mbr", "dmp"])
def test_a_session_follows_its_client_across_three_servers(client, algorithm):
    stream = follow(client)
    first = stream.send(setup=setup(algorithm=algorithm, slot=1),
                        clients=[{"id": "bus", "location": east(0), "request": SESSION}])
    assert [(a.client, a.server) for a in first.assignments] == [("bus", "a")]
    migrations = []
    for slot in range(1, 101):
        decision = stream.send(clients=[{"id": "bus", "location": east(10 * slot)}])
        assert decision.slot == slot
        migrations += [(m.client, getattr(m, "from"), m.to) for m in decision.migrations]
    assert migrations == [("bus", "a", "b"), ("bus", "b", "c")]


def test_requests_complete_or_miss_their_deadline(client):
    stream = follow(client)
    request = {"size": 1e6, "work": 1.5, "deadline": 3}
    decisions = [stream.send(setup=setup(slot=1), clients=[
        {"id": "near", "location": east(0), "request": request},
        {"id": "far", "location": east(-5000), "request": request}])]
    decisions += [stream.send(), stream.send()]
    assert [list(d.completed) for d in decisions] == [[], ["near"], []]
    assert [list(d.missed) for d in decisions] == [[], [], ["far"]]
    assert decisions[-1].utility == pytest.approx(-10 - 0.3 * 1.5 - (0.1 + 0.3) * 0.008)


@pytest.mark.parametrize("ending", ["done", "gone"])
def test_a_request_waits_until_another_leaves_it_room(client, ending):
    stream = follow(client)
    clients = [{"id": name, "location": east(0), "request": SESSION} for name in "xyz"]
    served = [a.client for a in stream.send(setup=setup(), clients=clients).assignments]
    assert len(served) == 2 and not stream.send().assignments
    decision = stream.send(clients=[{"id": served[0], ending: True}])
    assert {a.client for a in decision.assignments} == set("xyz") - set(served)


def one_server(**fields):
    return {"servers": [{"name": "a", "location": east(0), **fields}]}


def one_client(**fields):
    return {"setup": setup(), "clients": [{"id": "x", "location": east(0), **fields}]}


def test_bad_messages_name_their_fault(client):
    for message, text in [
        ({}, "`setup` belongs in the first message"),
        ({"setup": {"slot": 1}}, "needs 1 to 1000 servers, and has 0"),
        ({"setup": {"servers": one_server()["servers"] * 1001}}, "and has 1001"),
        ({"setup": {"servers": one_server()["servers"] * 2}}, 'the name "a" stands twice'),
        ({"setup": one_server(location=None)}, 'servers[0]: "a" has no location'),
        ({"setup": one_server(speed=1e-300)}, "speed: 1e-300 is not between"),
        ({"setup": one_server(range=-1)}, "range: -1 is not between"),
        ({"setup": setup(slot=math.inf)}, "slot: inf"),
        ({"setup": setup(weights={"miss": 1e20})}, "weights: miss"),
        ({"setup": setup(algorithm="das")}, 'did you mean "dass"'),
        (one_client(id=""), "clients[0]: id: needs 1 to 253 bytes"),
        (one_client(id="x" * 254), "and has 254"),
        (one_client(id="a\x1b[2J"), "control characters"),
        (one_client(location=None), 'the new client "x" has no location'),
        (one_client(location={"lat": math.nan}), "no place on earth"),
        (one_client(request={"work": 1}), "needs a size"),
        (one_client(request={"size": 1, "work": 1e12}), "request: work"),
    ]:
        code, details = refusal(follow(client), **message)
        assert code == grpc.StatusCode.INVALID_ARGUMENT and text in details


def test_the_setup_cannot_change(client):
    stream = follow(client)
    stream.send(setup=setup())
    assert "in no other" in refusal(stream, setup=setup())[1]


def test_only_the_clients_that_are_there_count_toward_the_limit(client):
    stream = follow(client)
    stream.send(setup=setup(), clients=[{"id": str(i), "location": east(0)} for i in range(20000)])
    stream.send(clients=[{"id": "7", "gone": True}, {"id": "new", "location": east(0)}])
    code, details = refusal(stream, clients=[{"id": "7", "location": east(0)}])
    assert code == grpc.StatusCode.RESOURCE_EXHAUSTED and "20000 clients" in details


def test_open_streams_are_limited_and_leave_the_scheduler_its_threads(client):
    streams = [follow(client) for _ in range(4)]
    for stream in streams:
        stream.send(setup=setup())
    assert refusal(follow(client), setup=setup())[0] == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert not client.call("Status").synced
    streams[0].close()

    def opens():
        try:
            return follow(client).send(setup=setup()).slot == 0
        except grpc.RpcError:
            return False
    until(opens)
