"""One reading a second from each simulated node of the Intel lab to its center."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from beliefmesh.simulator import LiveSimulation
from beliefmesh.sites import load_site
from beliefmesh.sites.site import Site
from beliefmesh_node.app_station import AppStation
from tools.bench.trials import (
    LOSS,
    SETTLED_BY_S,
    dataset,
    each,
    largest_center,
    seeds_option,
    spread,
)
from tools.scenarios import plan_of
from tools.tables import markdown_table

_STEADY_S = 120
_AFTER_DEATH_S = 20
_DRAIN_S = 10


class Reading(NamedTuple):
    node: int
    at_s: float
    arrivals: int
    delivered: bool | None
    """What its sender was told."""


def readings(network: LiveSimulation, seconds: int) -> list[Reading]:
    sent: dict[bytes, tuple[int, float, int]] = {}
    arrivals: Counter[bytes] = Counter()
    told: dict[tuple[int, int], bool] = {}

    def each_second(node: int, send: bool) -> None:
        board = network.boards[node]
        if isinstance(station := board.station, AppStation):
            arrivals.update(data for _, data in station.inbox)
            told.update(((node, ticket), delivered) for ticket, delivered in station.outcomes)
            station.inbox.clear()
            station.outcomes.clear()
            if send:
                data = b"%d" % len(sent)
                sent[data] = node, network.now, station.send(board.clock(), None, data)
                board.reschedule()

    for second in range(seconds + _DRAIN_S):
        for node in range(len(network.boards)):
            at_s = network.now + second + node / len(network.boards)
            network.events.at(at_s, partial(each_second, node, second < seconds))
    network.run_for(seconds + _DRAIN_S)
    return [
        Reading(node, at_s, arrivals[data], told.get((node, ticket)))
        for data, (node, at_s, ticket) in sent.items()
    ]


def trial(site: Site, seed: int) -> tuple[list[Reading], list[Reading], float]:
    """Readings in a steady network, those after its largest center died, and how long they fail."""
    network = LiveSimulation(plan_of(site, app=True, loss=LOSS, seed=seed))
    network.run_until(SETTLED_BY_S)
    steady = readings(network, _STEADY_S)
    died_at = network.now
    network.fault("kill", largest_center(network))
    after = readings(network, _AFTER_DEATH_S)
    last_failure = max((one.at_s for one in after if not one.delivered), default=died_at)
    return steady, after, last_failure + 1 - died_at


def main(arguments: Sequence[str] | None = None) -> None:
    site = load_site(dataset("intel-lab.txt"), radius=9.9)
    found = each(partial(trial, site), seeds_option(__doc__, arguments))
    steady, after, outages = zip(*found, strict=True)
    rows = []
    for label, runs, outage in (
        ("steady", steady, ""),
        ("largest center dead", after, spread(outages, ".1f")),
    ):
        sent = [one for run in runs for one in run]
        rows.append(
            [
                label,
                f"{len(sent):,}",
                f"{sum(one.arrivals > 0 for one in sent) / len(sent):.3%}",
                sum(one.arrivals > 1 for one in sent),
                sum(not one.arrivals and one.delivered is not False for one in sent),
                outage,
            ]
        )
    header = ["network", "readings", "arrived", "twice", "lost unreported", "sends fail for, s"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
