"""The `data` objective on a cluster."""
from e2e.harness import load
from e2e.harness.objects import decisions
from tests.process.programs import deployment, node


def test_the_readers_of_the_example_land_beside_their_data(cluster):
    cluster.apply(*load("examples/data"))
    pods = cluster.wait_bound(7)

    where = cluster.placement()
    assert where["recommend"] == where["profiles"] == where["catalogue"] == {"north-1": 1}
    assert where["pay"] == where["faces"] == {"west-1": 1}
    assert where["stock"] == where["inventory"] == {"east-1": 1}
    assert decisions(pods) == {"planned"}


def test_readers_come_to_a_block_whose_volume_is_bound(cluster):
    claim = {"accessModes": ["ReadWriteOnce"], "storageClassName": ""}
    on_n3 = {"key": "kubernetes.io/hostname", "operator": "In", "values": ["n3"]}
    cluster.apply(
        node("n1", speed=2), node("n2", speed=2), node("n3"),
        {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": "ledger"},
         "spec": {**claim, "capacity": {"storage": "1Gi"}, "local": {"path": "/ledger"},
                  "nodeAffinity": {"required": {"nodeSelectorTerms": [
                      {"matchExpressions": [on_n3]}]}}}},
        {"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": {"name": "ledger"},
         "spec": {**claim, "volumeName": "ledger", "resources": {"requests": {"storage": "1Gi"}}}})
    volume = {"name": "data", "persistentVolumeClaim": {"claimName": "ledger"}}
    cluster.apply(deployment("ledger", spec={"volumes": [volume]}, objective="data", holds="600MB"),
                  deployment("audit", 3, reads="ledger", work="100ms"))
    cluster.wait_bound(4)

    assert cluster.placement() == {"ledger": {"n3": 1}, "audit": {"n3": 3}}
