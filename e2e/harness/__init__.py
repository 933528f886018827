"""Brings up a cluster with the chart installed, for the e2e tests, the demo and the benchmarks.

    with open_cluster() as cluster:
        cluster.install()
        cluster.add_example_nodes()
        cluster.apply(*load("examples/video"))
        cluster.wait_bound(22)
"""
from e2e.harness.api import ApiError, Object
from e2e.harness.cluster import Cluster, open_cluster
from e2e.harness.objects import load, with_scheduler
from e2e.harness.tools import ROOT
from e2e.harness.waiting import stays, wait_for

__all__ = ["ROOT", "ApiError", "Cluster", "Object", "load", "open_cluster", "stays", "wait_for",
           "with_scheduler"]
