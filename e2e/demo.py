"""`make demo-cluster`: the example under the default scheduler, and then under Stowage."""
import argparse
import sys

from e2e.harness import Cluster, load, open_cluster, with_scheduler
from e2e.harness.cluster import DEFAULT_PROVIDER, PROVIDERS
from e2e.harness.objects import Placement
from e2e.harness.tools import CommandError


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def table(where: Placement, nodes: list[str]) -> str:
    width = max(map(len, nodes))
    rows = {node: ", ".join(f"{workload} x{counts[node]}"
                            for workload, counts in sorted(where.items()) if node in counts)
            for node in nodes}
    return "\n".join(f"  {node:{width}}  {pods or '-'}" for node, pods in rows.items())


def schedule(cluster: Cluster, scheduler: str) -> float:
    """Applies the example to an empty cluster, prints where it lands, and gives its traffic."""
    progress(f"Applying examples/video with schedulerName: {scheduler}")
    app = with_scheduler(load("examples/video"), scheduler)
    cluster.add_example_nodes()
    cluster.apply(*app)
    cluster.wait_ready(sum(item["spec"]["replicas"] for item in app), timeout=300)
    nodes = [node["metadata"]["name"] for node in cluster.items("Node")
             if not node["spec"].get("taints")]
    traffic = cluster.traffic()
    print(f"\n{scheduler}\n{table(cluster.placement(), nodes)}\n"
          f"  {traffic / 1e6:.1f} MB between nodes\n", flush=True)
    cluster.reset()
    return traffic


def main() -> None:
    parser = argparse.ArgumentParser(prog="e2e.demo", description=__doc__)
    parser.add_argument("--provider", choices=PROVIDERS, default=DEFAULT_PROVIDER,
                        help="what runs the cluster (default: $STOWAGE_PROVIDER, or local)")
    provider = parser.parse_args().provider
    progress(f"Starting a {provider} cluster")
    with open_cluster(provider) as cluster:
        progress("Installing the chart with Helm")
        cluster.install()
        stock = schedule(cluster, "default-scheduler")
        ours = schedule(cluster, "stowage")
    print(f"Stowage saves {1 - ours / stock:.0%} of the default scheduler's bytes between nodes.")


if __name__ == "__main__":
    try:
        main()
    except (CommandError, TimeoutError) as error:
        sys.exit(f"e2e.demo: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
