"""Desktop max-product beside HiGHS, NetworkX and scikit-learn, on the same instances.

Times are CPU seconds. Ours run from an `Instance` to a valid answer with names. A peer is timed for
its solving call alone, with its input ready.
"""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.max_product import find_centers, find_links
from tools.bench.trials import seeds_parser
from tools.peers import (
    Row,
    Timed,
    compare,
    highs,
    met_or_missed,
    networkx_matching,
    scikit_centers,
    timed,
)
from tools.tables import markdown_table

# Chosen on seeds from 100 up, which the benchmark does not use. More passes gain little.
PASSES = 30
_REPEATS = 3  # of our runs, which are short enough for one stall to matter


def ours(site: Instance, b: int | None) -> Timed:
    """Links with this b, or centers for None."""
    runs = [timed(partial(_solve, site, b)) for _ in range(_REPEATS)]
    return Timed(median(seconds for seconds, _ in runs), runs[0][1])


def _solve(site: Instance, b: int | None) -> float:
    if b is None:
        return find_centers(site, passes=PASSES).value
    return find_links(site, b, passes=PASSES).value


def comparisons(seeds: int) -> Iterator[Row]:
    sites = [random_site(10_000, seed)[0] for seed in range(seeds)]
    mine = [ours(site, 5) for site in sites]
    task = "links, 10,000 nodes, b = 5"
    proven = list(zip(mine, [highs(site, 5, mip_rel_gap=0) for site in sites], strict=True))
    yield compare(task, "HiGHS, zero gap", proven, (50, 0.9995))
    near = list(zip(mine, [highs(site, 5) for site in sites], strict=True))
    yield compare(task, "HiGHS, default gap of 0.01%", near)

    sites = [random_site(1000, seed)[0] for seed in range(seeds)]
    results = [(ours(site, 1), networkx_matching(site)) for site in sites]
    yield compare("links, 1,000 nodes, b = 1", "NetworkX", results, (100, 0.995))

    sites = [random_site(2000, seed)[0] for seed in range(seeds)]
    results = [(ours(site, None), scikit_centers(site)) for site in sites]
    yield compare("centers, 2,000 nodes", "scikit-learn", results, (10, 1.002), is_cost=True)


def growth() -> Iterator[Row]:
    sites = [random_site(n)[0] for n in (10_000, 100_000)]
    for task, b in (("links, b = 5", 5), ("centers", None)):
        small, large = (ours(site, b).seconds for site in sites)
        light, heavy = (peak_megabytes(partial(_solve, site, b)) for site in sites)
        yield [
            task,
            f"{small:.2f} s, {light:.0f} MB",
            f"{large:.2f} s, {heavy:.0f} MB",
            f"{large / small:.1f} ×",
            f"{heavy / light:.1f} ×",
            f"≤ 15 ×: {met_or_missed(max(large / small, heavy / light) <= 15)}",
        ]


def peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def main(seeds: int) -> None:
    """Print the comparison and the growth with size, as Markdown tables."""
    header = ["task", "peer", "our time", "its time", "faster (worst)", "of its value (worst)"]
    print(markdown_table([*header, "target"], comparisons(seeds)), end="\n\n", flush=True)
    header = ["task", "10,000 nodes", "100,000 nodes", "time", "memory", "target"]
    print(markdown_table(header, growth()))


if __name__ == "__main__":
    main(seeds_parser(__doc__, 3).parse_args().seeds)
