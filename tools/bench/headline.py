"""The README's table, from simulated networks with 10% loss."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

from beliefmesh.energy import EnergyModel
from beliefmesh.scenario import Weights
from tools.bench import battery, gateway
from tools.bench.healing import die
from tools.bench.trials import (
    BOTH_WEIGHTS,
    SETTLED_BY_S,
    each,
    largest_center,
    paper_network,
    seeds_option,
)
from tools.scoring import Gaps, frame_rates, gaps, settled_s
from tools.tables import markdown_table

_SEEDS_FOR_A_LONG_RUN = 10  # of which one is run
_READINGS_S = 300
_CALMING_S = 15  # past the first check of the ratings, which moves a few links


class Figures(NamedTuple):
    gaps: Gaps
    settled_s: float
    frames: float
    healed_s: float


def _figures(b: int, weights: Weights, seed: int) -> Figures:
    network = paper_network(seed, b, weights)
    network.run_until(SETTLED_BY_S)
    found, settled = gaps(network), settled_s(network)
    death = die(network, largest_center(network))
    network.run_for(_CALMING_S)
    frames = fmean(frame_rates(network, _CALMING_S).values())
    assert found.valid and death.valid, f"seed {seed}, {weights} weights: the network is not valid"
    return Figures(found, settled, frames, death.healed_s)


def _mean(values: Iterable[float | None]) -> float:
    return fmean(value for value in values if value is not None)


_ROWS: tuple[tuple[str, Callable[[Figures], float | None], str], ...] = (
    ("links, short of the optimum", lambda run: run.gaps.links, "{:.2%}"),
    ("the same on the radio's true numbers", lambda run: run.gaps.true_links, "{:.2%}"),
    ("centers, cost over the optimum", lambda run: run.gaps.centers, "{:.2%}"),
    ("the same on the radio's true numbers", lambda run: run.gaps.true_centers, "{:.2%}"),
    ("settled after power-on", lambda run: run.settled_s, "{:.1f} s"),
    ("healed after the largest center dies", lambda run: run.healed_s, "{:.1f} s"),
    ("frames a second from a settled node", lambda run: run.frames, "{:.1f}"),
)


def main(arguments: Sequence[str] | None = None) -> None:
    seeds = seeds_option(__doc__, arguments)
    columns = [each(partial(_figures, b, weights), seeds) for _, b, weights in BOTH_WEIGHTS]
    rows = [
        [label, *(form.format(_mean(map(figure, runs))) for runs in columns)]
        for label, figure, form in _ROWS
    ]
    few = seeds[: max(len(seeds) // _SEEDS_FOR_A_LONG_RUN, 1)]
    trial = partial(gateway.publish, _READINGS_S, {"publish_every": 10})
    tried, arrived, _, latency = zip(*each(trial, few), strict=True)
    rows.append(["readings that reach a gateway", "", f"{sum(arrived):,} of {sum(tried):,}"])
    rows.append(["95% of them arrive within", "", f"{fmean(latency):.2f} s"])
    mean_ma = fmean(current for run in each(battery.season, few) for current in run.mean_ma)
    life = f"{EnergyModel().days(mean_ma):.0f} days at {mean_ma:.2f} mA"
    rows.append(["a battery node on 2,500 mAh, estimated", "", life])
    print(markdown_table(["", "given weights, b = 5", "measured weights, b = 3"], rows))


if __name__ == "__main__":
    main()
