"""How close to the optimum simulated networks come, and how soon."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import beliefmesh
from beliefmesh.result import Result, Score
from beliefmesh.sites.site import Site
from tools.bench.trials import LOSS, dataset, each, how_many, seeds_option, spread
from tools.sites import grid_site, paper_site
from tools.tables import markdown_table

HEADER = [
    "site and options",
    "valid",
    "links, % of optimum",
    "centers, × optimum",
    "settled, s",
    "usable links found, %",
    "links on true weights, %",
    "centers on true costs, ×",
]
_FEW_SEEDS = 5  # for the sites that are large, or that a seed does not change
_ONE_BY_ONE_S = 100


def row(label: str, site: Callable[[int], Site], seeds: range, **options: Any) -> list[str]:
    def trial(seed: int) -> Result:
        return beliefmesh.simulate(site(seed), seed=seed, log="sparse", **options)

    results = each(trial, seeds)
    links = [result.links for result in results if result.links]
    centers = [result.centers for result in results if result.centers]
    return [
        label,
        how_many(all(s.valid for s in (r.links, r.centers) if s) for r in results),
        spread((100 * _ratio(score) for score in links), ".3f", min),
        spread(map(_ratio, centers), ".4f"),
        spread((result.settled_s for result in results), ".1f"),
        spread((r.links_found and 100 * r.links_found for r in results), ".1f", min),
        spread((100 * (1 - s.true_gap) for s in links if s.true_gap is not None), ".2f", min),
        spread((1 + s.true_gap for s in centers if s.true_gap is not None), ".3f"),
    ]


def _ratio(score: Score) -> float:
    """Against the best bound, where no optimum was proven in time."""
    best = score.best_bound if score.optimum is None else score.optimum
    assert score.value is not None and best
    return score.value / best


def _public(
    name: str, radius: float | None = None, channel: int | None = None
) -> Callable[[int], Site]:
    site = beliefmesh.load_site(dataset(name), radius=radius, trace_channel=channel)
    return lambda _: site


def main(arguments: Sequence[str] | None = None) -> None:
    seeds = seeds_option(__doc__, arguments)
    few = seeds[:_FEW_SEEDS]
    given: dict[str, Any] = {"b": 5, "loss": LOSS}
    measured: dict[str, Any] = {"weights": "measured", "loss": LOSS}
    large = partial(paper_site, nodes=1000)
    one_by_one = measured | {"duration": _ONE_BY_ONE_S + 15, "power_on": _ONE_BY_ONE_S}
    rows = [
        row("paper, d⁻², b = 5, 10% loss", paper_site, seeds, **given),
        row("paper, measured, 10% loss", paper_site, seeds, **measured),
        row("paper, d⁻², b = 5, 30% loss", paper_site, seeds, **given | {"loss": 0.3}),
        row("paper, measured, 30% loss", paper_site, seeds, **measured | {"loss": 0.3}),
        row("1,000 nodes, d⁻², b = 5, 10% loss", large, few, **given),
        row("1,000 nodes, measured, 10% loss", large, few, **measured),
        row("paper, measured, 10% loss, switched on over 100 s", paper_site, few, **one_by_one),
        *(
            row(f"Grenoble trace, channel {channel}, 10% loss", site, seeds, **measured)
            for channel in (11, 20)
            for site in [_public("grenoble.k7.gz", channel=channel)]
        ),
        row("Intel lab, radius 9.9", _public("intel-lab.txt", 9.9), seeds),
        row("IoT-LAB Grenoble, radius 2.005", _public("iotlab-grenoble.csv", 2.005), few),
        row("cap71", _public("cap71.json"), few),
        row("cap101", _public("cap101.json"), few),
        row("10 × 10 grid, b = 1", lambda _: grid_site(), few, b=1, task="links"),
        row("10 × 10 grid", lambda _: grid_site(), few),
    ]
    print(markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
