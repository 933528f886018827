"""Random layered graphs from the parameters num, fat and density."""
import random


def layers(rng: random.Random, num: int, fat: float) -> list[range]:
    """Vertices 0 to num - 1 in layers of about num ** fat: 0 gives a chain, 1 a few wide layers."""
    result: list[range] = []
    first = 0
    while first < num:
        width = max(1, round(num**fat * rng.uniform(0.5, 1.5)))
        result.append(range(first, min(first + width, num)))
        first += width
    return result


def dag(rng: random.Random, num: int, fat: float = 0.5,
        density: float = 0.35) -> list[tuple[int, int]]:
    """Edges (a, b) with a < b.

    Each pair in adjacent layers is joined with probability `density`, and every vertex below the
    first layer has at least one parent.
    """
    levels = layers(rng, num, fat)
    edges = []
    for above, below in zip(levels, levels[1:]):
        for child in below:
            parents = [parent for parent in above if rng.random() < density]
            edges += [(parent, child) for parent in parents or [rng.choice(above)]]
    return edges
