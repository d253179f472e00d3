"""How a settled simulated network takes the death of one node."""

import random
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from beliefmesh.scenario import Weights
from beliefmesh.simulator import LiveSimulation
from tools.bench.trials import (
    BOTH_WEIGHTS,
    SETTLED_BY_S,
    each,
    how_many,
    largest_center,
    paper_network,
    seeds_option,
    spread,
)
from tools.tables import markdown_table

_VICTIMS = 10  # for each site: its largest center, and others at random
_WATCH_S = 25  # past the time at which even idle neighbors give the dead node up
_AIM_S = 5


class Death(NamedTuple):
    valid: bool
    healed_s: float
    kept: float


def die(network: LiveSimulation, victim: str) -> Death:
    before = {pair for pair in network.links() if victim not in pair}
    died_at = network.now
    network.fault("kill", victim)
    network.run_for(_WATCH_S)
    kept = len(before & network.links()) / len(before)
    return Death(not network.problems(), max(network.progress.last_change_s - died_at, 0), kept)


def deaths(seed: int, b: int, weights: Weights) -> list[Death]:
    """Each death starts from a copy of the same settled network."""
    network = paper_network(seed, b, weights)
    network.run_until(SETTLED_BY_S)
    largest = largest_center(network)
    others = random.Random(seed).sample(
        [name for name in network.running() if name != largest], _VICTIMS - 1
    )
    return each(partial(die, network), [largest, *others])


def main(arguments: Sequence[str] | None = None) -> None:
    seeds = seeds_option(__doc__, arguments)
    rows = []
    for label, b, weights in BOTH_WEIGHTS:
        found = [death for seed in seeds for death in deaths(seed, b, weights)]
        rows.append(
            [
                label,
                how_many(death.valid for death in found),
                spread((death.healed_s for death in found), ".1f"),
                f"{sum(death.healed_s <= _AIM_S for death in found) / len(found):.0%}",
                spread((100 * death.kept for death in found), ".1f", min),
            ]
        )
    header = ["weights", "valid again", "healed, s", "within 5 s", "survivors' links kept, %"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
