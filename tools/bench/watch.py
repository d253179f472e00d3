"""What `watch` knows after a death and after a pulled cable, and its memory over a long time."""

import csv
import gc
import logging
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil

from beliefmesh.gateway.folder import write_folder
from beliefmesh.gateway.store import Store
from beliefmesh.gateway.watcher import Watcher
from beliefmesh.logs.packets import Greeting, Packet
from beliefmesh.runs import layout
from beliefmesh_core.packets import READING
from tools.bench.trials import (
    LOSS,
    Case,
    Rows,
    each,
    how_many,
    largest_center,
    print_cases,
    seeds_that,
    spread,
)
from tools.readings import corner
from tools.sites import paper_site
from tools.watching import Logged, Watched, chosen

_SETTLED_S = 45.5  # half way between two reviews
_AIM_S = 15
_CABLE_OUT_S = 10
_PATIENCE_S = 240
_PUBLISH_EVERY_S = 10
_ROUND_S = 120  # of the recording that the long watch hears again and again
_HOURS = (1, 6, 12, 18)
_VICTIMS = {"relay": "the busiest relay", "center": "the largest center", "any": "any node"}


class Death(NamedTuple):
    behind_s: float | None
    """From the healing until the watch had the nodes' links and centers for good."""
    is_alike: bool
    """The watch's verdict and the logs', `_AIM_S` after the healing."""
    is_waiting: bool
    """The watch's verdict then is `incomplete`."""


def options_for(seed: int) -> dict[str, object]:
    logging.getLogger("beliefmesh").setLevel(logging.ERROR)  # here, so that each worker is quiet
    gateway = corner(paper_site(seed))
    options = {"b": 3, "weights": "measured", "loss": LOSS, "log": "sparse", "seed": seed}
    return options | {"gateway": gateway, "publish_every": _PUBLISH_EVERY_S}


def choose_victim(network: Watched, kind: str, seed: int) -> str:
    others = [name for name in network.running() if name not in network.plan.gateways]
    if kind == "the largest center" and largest_center(network) in others:
        return largest_center(network)
    if kind == "the busiest relay":
        return network.busiest_relay()
    return random.Random(seed).choice(others)


def die(kind: str, seed: int) -> Death:
    """The network has healed at the last change that `_AIM_S` without one follow."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        Logged(Path(scratch), paper_site(seed), **options_for(seed)) as network,
    ):
        network.run_until(_SETTLED_S)
        network.fault("kill", choose_victim(network, kind, seed))
        revision, seen, wrong_s = network.watcher.revision, network.verdict(), network.now
        while network.now + 1 <= (healed_s := _last_change_s(network)) + _AIM_S:
            network.run_for(1)
            if revision != network.watcher.revision:
                revision, seen = network.watcher.revision, network.verdict()
            pairs = (set(map(frozenset, held)) for held in (network.links(), network.bridges()))
            if chosen(seen) != (*pairs, network.centers()) or seen.verdict == "incomplete":
                wrong_s = network.now
        behind_s = max(wrong_s + 1 - healed_s, 0) if wrong_s < network.now else None
        own = network.verdict_of_the_logs()
    is_alike = (own.verdict, chosen(own)) == (seen.verdict, chosen(seen))
    return Death(behind_s, is_alike, seen.verdict == "incomplete")


def _last_change_s(network: Watched) -> float:
    return max(network.progress.last_change_s, _SETTLED_S)


def pull_cable(seed: int) -> tuple[Counter[str], float]:
    """With the seconds that the slowest reading took."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        Watched(Path(scratch), paper_site(seed), **options_for(seed)) as network,
    ):
        network.run_until(_SETTLED_S)
        network.pull_cable(network.plan.names.index(min(network.plan.gateways)), _CABLE_OUT_S)
        network.run_for(_CABLE_OUT_S + 20)
        network.drain(15)
        while network.lost() and network.now < _PATIENCE_S:  # some may only be late
            network.run_for(5)
        with Path(scratch, layout.READINGS).open(encoding="utf-8", newline="") as file:
            rows = [(row["sender"], int(row["text"].split()[1])) for row in csv.DictReader(file)]
        names, traffic = enumerate(network.plan.names), network.traffic
        accepted = {(name, number) for node, name in names for number in traffic.accepted(node)}
        lost, twice = len(accepted - set(rows)), len(rows) - len(set(rows))
        counts = Counter(accepted=len(accepted), lost=lost, twice=twice, refused=traffic.refused)
        return counts, network.latency_s(100)


def record_a_round(folder: Path) -> tuple[Greeting, list[tuple[float, Packet]]]:
    """The packets of a site in which a node dies and returns, so that the logs have changes."""
    with Watched(folder, paper_site(0), **options_for(0)) as network:
        network.run_until(_SETTLED_S)
        network.fault("kill", victim := largest_center(network))
        network.run_for(_ROUND_S / 3)
        network.fault("join", victim)
        network.run_until(_SETTLED_S + _ROUND_S)
        gateway = network.running()[next(iter(network.plan.gateways))].journal
        arrivals = sorted([*network.arrivals.values(), *network.statuses])
    packets = [(at_s - _SETTLED_S, packet) for at_s, _, packet in arrivals if at_s > _SETTLED_S]
    return Greeting(gateway.boot, gateway.identity), packets


def long_watch(hours: Sequence[float]) -> Rows:
    """Each round's packets get higher numbers, with gaps. It is reviewed every 20 s."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        greeting, packets = record_a_round(folder / "round")
        store = Store(folder / layout.STORE)
        watcher, review_s, readings = Watcher(store, {}), 0.0, 0
        watcher.greet(greeting, 0.0)
        for turn in range(round(max(hours) * 3600 / _ROUND_S)):
            for at_s, packet in packets:
                now_s = turn * _ROUND_S + at_s
                renumbered = packet._replace(number=packet.number + 100 * turn)
                watcher.take(greeting.mac, renumbered, now_s, now_s)
                readings += packet.kind == READING
                if now_s >= review_s:
                    review_s = now_s + 20
                    watcher.review(now_s, now_s)
            if (hour := (turn + 1) * _ROUND_S / 3600) in hours:
                gc.collect()
                blocks, resident = sys.getallocatedblocks(), psutil.Process().memory_info().rss
                write_folder(folder, watcher.picture(now_s, []), None)
                logs = sum(log.stat().st_size for log in (folder / layout.LOGS).iterdir())
                yield (
                    f"after {hour:g} h and {readings:,} readings",
                    f"{resident / 1e6:.0f} MB resident in {blocks:,} blocks, "
                    f"logs {logs / 1e6:.1f} MB, "
                    f"watch.db {store.path.stat().st_size / 1e6:.1f} MB",
                )
        store.close()


def deaths(kind: str, seeds: range) -> Rows:
    found = each(partial(die, kind), seeds)
    waiting = [seed for seed in seeds if not found[seed].is_alike and found[seed].is_waiting]
    wrong = [seed for seed in seeds if not found[seed].is_alike and seed not in waiting]
    yield (
        f"{kind} dies",
        f"{how_many(death.is_alike for death in found)} agree with the logs {_AIM_S} s after the "
        f"healing, and caught up in {spread((death.behind_s for death in found), '.1f')} s; "
        f"{seeds_that('say `incomplete`', waiting)}; {seeds_that('say otherwise', wrong)}",
    )


def cable(seeds: range) -> Rows:
    counts, slowest = zip(*each(pull_cable, seeds), strict=True)
    total = sum(counts, Counter[str]())
    yield (
        f"the cable is out for {_CABLE_OUT_S} s",
        f"of {total['accepted']:,} readings accepted, {total['lost']:,} lost and "
        f"{total['twice']:,} twice; `publish` refused {total['refused']:,}; "
        f"the slowest took {spread(slowest, '.0f')} s",
    )


def main(arguments: Sequence[str] | None = None) -> None:
    cases = {row: Case(partial(deaths, kind), 10) for row, kind in _VICTIMS.items()}
    cases |= {"cable": Case(cable, 10), "memory": Case(lambda _: long_watch(_HOURS), 1)}
    print_cases(__doc__, ["case", "result"], cases, arguments)


if __name__ == "__main__":
    main()
