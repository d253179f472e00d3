"""Other ways to choose links and centers, on the same sites and the same simulated radio."""

import statistics
from collections import Counter
from collections.abc import Sequence
from functools import partial

import beliefmesh
from beliefmesh_reference import baselines
from tools.bench.trials import (
    BOTH_WEIGHTS,
    LOSS,
    SETTLED_BY_S,
    each,
    seeds_option,
    spread,
)
from tools.rivals import METHODS, form_links
from tools.sites import paper_site
from tools.tables import markdown_table

_LEACH_SHARES = (0.05, 0.1, 0.2, 0.3, 0.4)  # 0.05 is the usual one


def links_table(seeds: range) -> str:
    rows = []
    for label, b, weights in BOTH_WEIGHTS:
        for method in METHODS:
            trial = partial(form_links, method, b, weights, loss=LOSS, end_s=SETTLED_BY_S)
            value, settled, sent = zip(*each(trial, seeds), strict=True)
            rows.append(
                [
                    label,
                    method,
                    spread(value, ".3f", min),
                    spread(settled, ".1f"),
                    spread(sent, ",.0f"),
                ]
            )
    header = ["weights", "method", "% of optimum", "settled, s", "bytes on air from a node"]
    return markdown_table(header, rows)


def _degrees(edges: Sequence[Sequence[str]]) -> Counter[str]:
    return Counter(name for pair in edges for name in pair)


def central_trial(seed: int) -> dict[str, float]:
    site, b = paper_site(seed), 5
    result = beliefmesh.simulate(site, b=b, loss=LOSS, seed=seed, log="sparse")
    assert result.links and result.links.edges and result.centers
    assert result.centers.value and result.centers.optimum
    ours = _degrees(result.links.edges)
    nearest = _degrees(baselines.nearest_neighbors(site.instance, b).edges)
    return {
        "largest degree at b = 5, beliefmesh": max(ours.values()),
        "largest degree, 5 nearest neighbors": max(nearest.values()),
        "nodes over 5 links with 5 nearest neighbors, %": sum(n > b for n in nearest.values()),
        "centers × optimum, beliefmesh": result.centers.value / result.centers.optimum,
    } | {
        f"centers × optimum, LEACH-style with {share:.0%} elected": statistics.fmean(
            baselines.leach_centers(site.instance, share, draw).value for draw in range(10)
        )
        / result.centers.optimum
        for share in _LEACH_SHARES
    }


def main(arguments: Sequence[str] | None = None) -> None:
    seeds = seeds_option(__doc__, arguments)
    print(links_table(seeds), end="\n\n", flush=True)
    found = each(central_trial, seeds)
    rows = [[label, spread((one[label] for one in found), ".5g")] for label in found[0]]
    print(markdown_table(["measure", "mean (worst)"], rows))


if __name__ == "__main__":
    main()
