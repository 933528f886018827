"""Cases for `data`, drawn from Table I of the data placement paper."""
import random

from bench.manifests import Object, deployment, node, topology

# Table II: blocks, services, nodes.
DATA_SETS = {"I": (50, 50, 70), "II": (100, 100, 120), "III": (150, 150, 180),
             "IV": (200, 200, 240), "V": (250, 250, 300)}


def network(rng: random.Random, nodes: int, peers: str) -> Object:
    sites = [{"name": f"n{index}", "location": {"lat": round(rng.uniform(29.852, 33.648), 4),
                                                "lon": round(rng.uniform(112.087, 118.841), 4)}}
             for index in range(nodes)]
    cloud = {"name": "cloud", "location": {"lat": 39.906, "lon": 116.425}}
    links = [{"between": [f"n{index}", "cloud"], "bandwidth": "3200Gbps"} for index in range(nodes)]
    return topology(defaults={"bandwidth": "2400Gbps"}, sites=[*sites, cloud], links=links,
                    origin="cloud", dataPeers=peers)


def data_case(seed: int, blocks: int, services: int, nodes: int,
              peers: str = "nearest") -> list[Object]:
    """The services form a chain, and each block has one reader among them."""
    rng = random.Random(seed)
    objects = [node(f"n{index}", {"memory": f"{rng.randint(400, 800)}M",
                                  "ephemeral-storage": f"{rng.randint(500, 1000)}M"},
                    speed=rng.randint(500, 1000) / 1000) for index in range(nodes)]
    readers = [rng.randrange(services) for _ in range(blocks)]
    objects += [deployment(f"d{index:04}", objective="data", holds=f"{rng.randint(200, 800)}MB")
                for index in range(blocks)]
    for index in range(services):
        reads = (f"d{block:04}" for block, reader in enumerate(readers) if reader == index)
        objects.append(deployment(
            f"s{index:04}", 1, {"memory": f"{rng.randint(200, 400)}M"}, objective="data",
            work=f"{rng.randint(300, 800) / 1000}ms", reads=", ".join(reads),
            sends_to=f"s{index + 1:04}=150MB" if index + 1 < services else ""))
    return [*objects, network(rng, nodes, peers)]
