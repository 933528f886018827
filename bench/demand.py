"""Seeded cases with demand, drawn from the parameter tables of the two sizing papers."""
import random

from bench.manifests import Object, deployment, node, topology

# By layer: share of the nodes, cores, GiB, the whole node's prices for each, and latency in ms.
LAYERS = (
    (0.5, (50, 83), (50, 100), (37, 50), (30, 40), (1, 5.7)),
    (0.4, (83, 117), (100, 150), (23, 37), (20, 30), (5.7, 10.3)),
    (0.1, (117, 150), (150, 200), (10, 23), (10, 20), (10.3, 15)),
)


def hierarchy(rng: random.Random, services: int = 8, nodes: int = 10, stations: int = 3,
              rates: tuple[float, float] = (50, 80)) -> list[Object]:
    """Table I of "Price-aware Service Deployment": nearer nodes are smaller and dearer.

    A core stands for 1 GHz. `rates` is for three stations, and is shared out among more.
    """
    objects, links = [], []
    layers = [layer for layer in LAYERS for _ in range(round(layer[0] * nodes))]
    for index, (_, cores, disk, cpu_price, disk_price, latency) in enumerate(layers):
        cpu, storage = rng.randint(*cores), rng.randint(*disk)
        objects.append(node(f"n{index}", {"cpu": cpu, "ephemeral-storage": f"{storage}Gi"},
                            cpu_price=f"{rng.uniform(*cpu_price) / cpu:.5f}",
                            storage_price=f"{rng.uniform(*disk_price) / storage:.5f}"))
        links += [{"between": [f"b{b}", f"n{index}"], "latency": f"{rng.uniform(*latency):.2f}ms"}
                  for b in range(stations)]
    for index in range(services):
        demand = (f"b{b}={rng.uniform(*rates) * 3 / stations:.1f}/s" for b in range(stations))
        objects.append(deployment(
            f"s{index}", requests={"ephemeral-storage": f"{rng.randint(10, 40)}Gi"},
            objective="cost", work=f"{rng.randint(100, 500)}ms",
            deadline=f"{rng.randint(10, 50)}ms", demand=", ".join(demand)))
    return [*objects, topology(sites=[{"name": f"b{b}"} for b in range(stations)], links=links)]


def region(rng: random.Random, clients: int = 800, sites: int = 12, nodes_a_site: int = 1,
           services: int = 20) -> list[Object]:
    """Table 2 of the ColSDA paper. A core stands for 1,000 MIPS, and two hops halve 54 Mbps."""
    objects = [node(f"ran{site}-{index}", {"cpu": 200, "memory": "128G"}, site=f"ran{site}")
               for site in range(sites) for index in range(nodes_a_site)]
    demands: list[list[str]] = [[] for _ in range(services)]
    for _ in range(clients):
        rng.choice(demands).append(f"ran{rng.randrange(sites)}={rng.uniform(2, 10):.1f}/s")
    for index, demand in enumerate(filter(None, demands)):
        base = {"cpu": f"{rng.randint(800, 1800)}m", "memory": f"{rng.randint(800, 1500)}M"}
        objects.append(deployment(
            f"s{index}", requests=base, objective="servers", work=f"{rng.randint(10, 50)}ms",
            deadline=f"{rng.randint(20, 100)}ms", miss_rate=f"{rng.randint(1, 10)}%",
            request_size=f"{rng.randint(5, 20)}KB", memory_per_client=f"{rng.randint(600, 1000)}MB",
            demand=", ".join(demand)))
    return [*objects, topology(defaults={"latency": "0ms", "bandwidth": "27Mbps"})]
