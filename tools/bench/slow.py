"""Simulated boards that are slow for their crowd, at 10% loss with measured weights, for 60 s."""

from collections.abc import Callable, Sequence
from functools import partial

import beliefmesh
from beliefmesh.simulator import Hardware
from beliefmesh.sites import Site
from tools.bench.trials import (
    LOSS,
    Case,
    Rows,
    dataset,
    each,
    how_many,
    percents,
    print_cases,
    spread,
)
from tools.scenarios import CountingDeaths, plan_of
from tools.scoring import Gaps, gaps, settled_s
from tools.sites import room_site

HEADER = [
    "site",
    "ms a frame, and an update",
    "valid",
    "settled, s",
    "false deaths",
    "frames dropped, %",
    "links off on true weights, %",
    "centers off on true costs, %",
]
_DURATION_S = 60
_SEEDS = 10


def desk(seed: int) -> Site:
    return room_site(seed, 25)


def intel_lab(_: int) -> Site:
    return beliefmesh.load_site(dataset("intel-lab.txt"), radius=9.9)


def rows(label: str, site: Callable[[int], Site], hardware: Hardware, seeds: range) -> Rows:
    def trial(seed: int) -> tuple[Gaps, float, int, float]:
        plan = plan_of(site(seed), seed=seed, weights="measured", loss=LOSS)
        network = CountingDeaths(plan, hardware)
        network.run_until(_DURATION_S)
        dropped = network.counted("rx_dropped")
        share = dropped / (dropped + network.counted("heard"))
        return gaps(network), settled_s(network), network.given_up, share

    found, settled, deaths, dropped = zip(*each(trial, seeds), strict=True)
    yield (
        label,
        f"{hardware.receive_ms:g} and {hardware.update_ms:g}",
        how_many(one.valid for one in found),
        spread(settled, ".1f"),
        sum(deaths),
        percents(dropped),
        percents(one.true_links for one in found),
        percents(one.true_centers for one in found),
    )


def main(arguments: Sequence[str] | None = None) -> None:
    cases = {
        "desk": partial(rows, "a desk of 25", desk, Hardware()),
        "slow-desk": partial(rows, "a desk of 25", desk, Hardware(receive_ms=7, update_ms=30)),
        "intel-lab": partial(rows, "Intel lab", intel_lab, Hardware(receive_ms=12, update_ms=50)),
    }
    print_cases(__doc__, HEADER, {name: Case(cases[name], _SEEDS) for name in cases}, arguments)


if __name__ == "__main__":
    main()
