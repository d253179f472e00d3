"""Simulated networks in the troubles of a field radio, which the benchmarks and the tests share.

Each is at second 0, unless it says otherwise. `options` are the fields of a `Scenario`.
"""

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

from beliefmesh.plan import Plan, make_plan
from beliefmesh.scenario import Fault, Jam, Scenario, Weights
from beliefmesh.simulator import Hardware, LiveSimulation
from beliefmesh.sites import Site
from beliefmesh_core import frames, records
from beliefmesh_node.app_station import AppStation
from beliefmesh_node.settings import Settings
from beliefmesh_node.station import Station
from beliefmesh_node.stations import station_class
from tools.released import WithRelease
from tools.sites import clear_site, line_site, room_site, small_site

WEIGHTS: tuple[Weights, ...] = ("given", "measured")
FORMED_BY_S = 15.0
LATE_S = 30.0  # by which a crowd has filled its tables
_FORMING_S = 6.0  # about what a small site takes with measured weights
_POLL_S = 0.005  # how soon an application learns that its send has ended
_DRAIN_S = 15.0  # for the last sends to end


def plan_of(site: Site, **options: Any) -> Plan:
    return make_plan(site, Scenario(log="sparse", **options))


def start(site: Site, *, released: bool = False, **options: Any) -> LiveSimulation:
    """With `released`, every board runs the released firmware."""
    network = WithRelease(plan_of(site, **options))
    network.released = range(len(network.boards) if released else 0)
    return network


class CountingDeaths(LiveSimulation):
    def __init__(self, plan: Plan, hardware: Hardware | None = None) -> None:
        super().__init__(plan, hardware)
        self.given_up = 0
        """The `lost` records so far. With no fault, each is a false death."""

    def log(self, node: int, line: str) -> bool:
        if " lost " in line and (record := records.decode(line)) and record[3] == "lost":
            self.given_up += 1
        return super().log(node, line)


def blackout(seed: int, weights: Weights) -> LiveSimulation:
    """2 to 8 nodes on good links, and one jam of all for 0.5 to 3 s at some moment of forming."""
    dice = random.Random(f"blackout {seed}")
    jam = Jam(round(dice.uniform(0, _FORMING_S), 2), round(dice.uniform(0.5, 3), 2))
    site = clear_site(seed, dice.choice((2, 2, 3, 4, 6, 8)))
    return start(site, seed=seed, weights=weights, b=dice.randint(1, 3), jams=(jam,))


def lacks_a_link(network: LiveSimulation) -> bool:
    """Whether two nodes in range both have room, and do not both hold the link between them."""
    site, held = network.plan.site.instance, network.answer().links
    mutual = {name: {far for far in held[name] if name in held.get(far, ())} for name in held}
    room = {name for name in mutual if len(mutual[name]) < network.plan.scenario.b}
    in_range = ((site.names[one], site.names[other]) for one, other in site.edges.tolist())
    return any({one, other} <= room and other not in mutual[one] for one, other in in_range)


def one_death(seed: int, weights: Weights) -> LiveSimulation:
    """5 to 10 nodes with b from 1 to 3, of which one dies at `FORMED_BY_S`."""
    dice = random.Random(f"death {seed}")
    site = small_site(seed, dice.randint(5, 10))
    death = Fault(FORMED_BY_S, "kill", dice.choice(site.instance.names))
    return start(site, seed=seed, weights=weights, b=1 + seed % 3, faults=(death,))


def boot_loop(
    site: Site, name: str, period_s: float, until_s: float, **options: Any
) -> LiveSimulation:
    """One board reboots again and again, from `FORMED_BY_S` on."""
    count = int((until_s - FORMED_BY_S) / period_s) + 1
    reboots = tuple(Fault(FORMED_BY_S + n * period_s, "reboot", name) for n in range(count))
    return start(site, faults=reboots, **options)


def in_range_of(site: Site, name: str) -> set[str]:
    """The node and its neighbors."""
    names, node = site.instance.names, site.instance.index[name]
    return {name} | {names[end] for ends in site.instance.edges if node in ends for end in ends}


class OddBoard(LiveSimulation):
    """The first board was deployed with other options, such as `task="centers"`."""

    def __init__(self, plan: Plan, **other_options: Any) -> None:
        super().__init__(plan)
        self._odd_plan = make_plan(plan.site, replace(plan.scenario, **other_options))

    def make_station(
        self, node: int, write: Callable[[str], bool], cause: str, boot: int, now: int
    ) -> Station:
        if node:
            return super().make_station(node, write, cause, boot, now)
        macs = self.plan.macs
        settings = Settings(self._odd_plan.settings(node, macs, self.plan.network))
        return station_class(settings)(settings, self.key, macs[node], boot, now, write, cause)


def poor_given_link(seed: int, delivery: float = 0.2) -> LiveSimulation:
    """A row of four with b = 1, whose heaviest link, b–c, hardly works. a–b and c–d do."""
    network = start(line_site([3, 9, 3]), seed=seed, b=1)
    for sender, receiver in ((1, 2), (2, 1)):
        heard = network.channel.truth()[sender, receiver]
        network.channel.set(sender, receiver, replace(heard, delivery=delivery))
    return network


def crowded_room(seed: int, boards: int, late: int = 0) -> LiveSimulation:
    """With measured weights and bridges. `late` more boards are switched on at `LATE_S`."""
    site = room_site(seed, boards + late)
    joins = tuple(Fault(LATE_S, "join", name) for name in site.instance.names[boards:])
    return start(site, seed=seed, weights="measured", connect=True, faults=joins)


class _MacsThatEndAlike(Plan):
    @cached_property
    def macs(self) -> tuple[bytes, ...]:
        first, second, *others = Plan(self.site, self.scenario).macs
        return first, second[:-2] + first[-2:], *others


def macs_that_end_alike(site: Site, **options: Any) -> LiveSimulation:
    """The MACs of the first two boards end in the same two bytes."""
    plan = plan_of(site, **options)
    return LiveSimulation(_MacsThatEndAlike(plan.site, plan.scenario))


class Send(NamedTuple):
    arrivals: int
    delivered: bool | None
    """What its sender was told."""


def send_in_loops(network: LiveSimulation, seconds: float, *, to_center: bool) -> list[Send]:
    """Run on while each board sends the longest message, and the next once that send has ended.

    It sends over its first link, or with `to_center` to its center unless it is one. The network
    needs `app`.
    """
    arrivals: Counter[bytes] = Counter()
    told: dict[bytes, bool | None] = {}
    under_way: dict[int, bytes] = {}
    end_s = network.now + seconds
    while network.now < end_s or (under_way and network.now < end_s + _DRAIN_S):
        for node, board in enumerate(network.boards):
            station = cast(AppStation, board.station)
            while station.inbox:
                arrivals[station.inbox.pop()[1]] += 1
            if station.outcomes:
                told[under_way.pop(node)] = station.outcomes.pop()[1]
            links, center = station.held[:2]
            to = center if to_center and center != station.node.mac else next(iter(links), None)
            if to and node not in under_way and network.now < end_s:
                data = under_way[node] = (b"%d" % len(told)).ljust(frames.MAX_DATA)
                told[data] = None
                station.send(board.clock(), to, data)
                board.reschedule()
        network.run_for(_POLL_S)
    for board in network.boards:
        arrivals.update(data for _, data in cast(AppStation, board.station).inbox)
    return [Send(arrivals[data], delivered) for data, delivered in told.items()]
