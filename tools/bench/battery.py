"""An orchard of 40 battery nodes and 15 powered ones, in the simulator. Currents are estimates."""

from collections import Counter
from functools import partial
from typing import NamedTuple

from beliefmesh.energy import EnergyModel, Usage
from beliefmesh.scenario import FaultKind
from beliefmesh_core.frames import BROADCAST
from beliefmesh_node.sleep_state import SleepState, stored_state
from tools.bench.trials import LOSS, Case, Rows, each, how_many, percents, print_cases, spread
from tools.readings import Publishing
from tools.scoring import gaps
from tools.sites import orchard_site

_EVERY_S = 300
_HOUR_S = 3600
_GATEWAY = "pole-0"
_MODEL = EnergyModel()


def _orchard(seed: int) -> Publishing:
    site = orchard_site(seed)
    trees = [name for name in site.instance.names if name.startswith("tree")]
    options = {"weights": "measured", "loss": LOSS, "log": "sparse", "publish_every": _EVERY_S}
    return Publishing(site, b=3, gateway=_GATEWAY, battery=trees, seed=seed, **options)


def _states(network: Publishing) -> dict[int, SleepState]:
    """As each battery node stored it before its last sleep."""
    stored = ((node, board.rtc_memory) for node, board in network.sleepers.items())
    return {node: state for node, memory in stored if (state := stored_state(memory))}


def _usage(before: SleepState, after: SleepState) -> Usage:
    return Usage(
        (after.now - before.now) / 1000,
        after.wakes - before.wakes,
        (after.awake_ms - before.awake_ms) / 1000,
        (after.radio_ms - before.radio_ms) / 1000,
    )


def _usages(network: Publishing, seconds: float) -> list[Usage]:
    """Run for so long. Returns what each battery node did meanwhile."""
    before = _states(network)
    network.run_for(seconds)
    return [_usage(before[node], state) for node, state in _states(network).items()]


def _open_centers(network: Publishing) -> set[str]:
    return {name for name, center in network.centers().items() if name == center}


class Season(NamedTuple):
    wake_mc: list[float]
    mean_ma: list[float]
    tried: int
    arrived: int
    twice: int
    gap: float | None
    true_gap: float | None
    changes: int
    """Centers that opened or closed, as seen every minute after the first half hour."""


def season(seed: int, hours: float = 6) -> Season:
    network = _orchard(seed)
    network.run_until(90)
    before = _states(network)
    assert len(before) == len(network.sleepers), f"seed {seed}: a cold start has not ended"
    network.run_until(_HOUR_S / 2)
    centers, changes = _open_centers(network), 0
    while network.now < hours * _HOUR_S:
        network.run_for(60)
        changes += len(centers ^ (centers := _open_centers(network)))
    usages = [_usage(before[node], state) for node, state in _states(network).items()]
    network.drain()
    found = gaps(network)
    return Season(
        [_MODEL.wake_mc(use.awake_s, use.radio_s, use.wakes) / use.wakes for use in usages],
        [_MODEL.mean_ma(use) or 0.0 for use in usages],
        sum(network.traffic.tried),
        len(network.arrivals),
        network.twice(),
        found.centers,
        found.true_centers,
        changes,
    )


def steady(seeds: range) -> Rows:
    runs, count = each(season, seeds), len(seeds)
    wake_mc = [charge for run in runs for charge in run.wake_mc]
    mean_ma = [current for run in runs for current in run.mean_ma]
    days = spread(map(_MODEL.days, mean_ma), ".0f", min)
    yield "charge for one wake", count, f"{spread(wake_mc, '.1f')} mC", "60 mC"
    yield "mean current", count, f"{spread(mean_ma, '.3f')} mA, or {days} days", "0.25 mA"
    arrived, tried = sum(run.arrived for run in runs), sum(run.tried for run in runs)
    twice = sum(run.twice for run in runs)
    yield "readings", count, f"{arrived:,} of {tried:,} arrive, {twice} twice", "99.9%, none twice"
    yield (
        "centers",
        count,
        f"{how_many(run.gap is not None for run in runs)} valid; "
        f"{percents(run.gap for run in runs)}% off, and "
        f"{percents(run.true_gap for run in runs)}% on the true numbers; "
        f"{sum(run.changes for run in runs)} open or close after the first half hour",
        "2%, and no change",
    )


def _wakes_to_deliver(kind: FaultKind, seed: int) -> list[int]:
    """For each member of the largest center, which wake after its fault is the first to deliver."""
    network = _orchard(seed)
    network.run_until(2.5 * _EVERY_S)
    plan, states = network.plan, _states(network)
    sizes = Counter(state.center for state in states.values())
    del sizes[BROADCAST], sizes[plan.macs[plan.names.index(_GATEWAY)]]
    victim = sizes.most_common(1)[0][0]
    tried = {n: network.traffic.tried[n] for n, state in states.items() if state.center == victim}
    network.fault(kind, plan.names[plan.macs.index(victim)])
    wakes = range(1, 6)
    network.run_for(len(wakes) * _EVERY_S * 1.1)
    return [
        next((wake for wake in wakes if (node, before + wake) in network.arrivals), 0)
        for node, before in tried.items()
    ]


def fault(kind: FaultKind, seeds: range) -> Rows:
    wakes = Counter(wake for run in each(partial(_wakes_to_deliver, kind), seeds) for wake in run)
    yield (
        f"the largest center {'dies' if kind == 'kill' else 'reboots'}",
        len(seeds),
        f"of {wakes.total()} members, {wakes[1]} deliver on their first wake and {wakes[2]} on "
        f"their second; {wakes[0]} not within five",
        "the second wake",
    )


def _blackout(seed: int) -> tuple[list[float], float]:
    network = _orchard(seed)
    network.run_until(2.5 * _EVERY_S)
    powered = [name for name in network.plan.names if name not in network.plan.batteries]
    for name in powered:
        network.fault("kill", name)
    currents = [_MODEL.mean_ma(use) or 0.0 for use in _usages(network, 2 * _HOUR_S)]
    back_s = network.now
    for name in powered:
        network.fault("join", name)
    network.run_for(_HOUR_S)
    first_s = dict.fromkeys(network.sleepers, float("inf"))
    for (node, _), arrival in network.arrivals.items():
        if node in first_s and arrival.at_s > back_s:
            first_s[node] = min(first_s[node], arrival.at_s - back_s)
    return currents, max(first_s.values()) / 60


def blackout(seeds: range) -> Rows:
    currents, minutes = zip(*each(_blackout, seeds), strict=True)
    yield (
        "all powered nodes are off for two hours",
        len(seeds),
        f"{spread((current for run in currents for current in run), '.2f')} mA meanwhile; "
        f"all deliver again after {spread(minutes, '.0f')} minutes",
        "1 mA, and 30 minutes",
    )


CASES = {
    "steady": Case(steady, 6),
    "death": Case(partial(fault, "kill"), 10),
    "reboot": Case(partial(fault, "reboot"), 10),
    "blackout": Case(blackout, 6),
}

if __name__ == "__main__":
    print_cases(__doc__, ["case", "runs", "mean (worst)", "target"], CASES, None)
