"""Each node's mean current, from the totals that battery nodes keep of their time awake."""

from collections import defaultdict
from collections.abc import Iterator

from beliefmesh.energy import Usage
from beliefmesh.logs.fields import Totals
from beliefmesh.result import Energy
from beliefmesh.runs.run import Run

Tally = tuple[Totals, float]
"""With the seconds since the node's boot."""


def estimate_energy(run: Run) -> dict[str, Energy] | None:
    """None for a network with no battery node. A powered node's radio is always on."""
    if not run.batteries:
        return None
    model = run.manifest.energy
    estimates = {name: Energy(mean_ma=model.radio_ma) for name in run.names}
    for name, (usage, wakes) in usages(run).items():
        mean_ma = model.mean_ma(usage)
        rounded = None if mean_ma is None else float(f"{mean_ma:.4g}")
        estimates[name] = Energy(mean_ma=rounded, wakes=wakes)
    return estimates


def usages(run: Run) -> dict[str, tuple[Usage, int]]:
    """For each battery node: its use between its first and last tallies, and all its wakes."""
    found = {}
    for name, boots in _tallies(run).items():
        spans = [_usage(tallies) for tallies in boots.values()]
        usage = Usage._make(map(sum, zip(Usage(0, 0, 0, 0), *spans, strict=True)))
        found[name] = usage, sum(max(tallies)[0].wakes for tallies in boots.values())
    return found


def _usage(tallies: list[Tally]) -> Usage:
    """Over whole sleeps and wakes. What it did before its first sleep belongs to the cold start."""
    fewest = min(tallies)[0].wakes
    before, from_s = max(tally for tally in tallies if tally[0].wakes == fewest)
    after, to_s = max(tallies)
    if after.wakes == before.wakes:
        return Usage(0, 0, 0, 0)
    awake_ms, radio_ms = after.awake_ms - before.awake_ms, after.radio_ms - before.radio_ms
    return Usage(to_s - from_s, after.wakes - before.wakes, awake_ms / 1000, radio_ms / 1000)


def _tallies(run: Run) -> dict[str, dict[int, list[Tally]]]:
    """By node and boot. Its own log is best, and its centers' logs go on where that stops."""
    found: dict[str, dict[int, list[Tally]]] = {name: defaultdict(list) for name in run.sleepers}
    for name in found:
        for boot in run.histories[name].boots:
            for ms, sleep in boot.sleeps if boot.cause is not None else ():
                found[name][boot.counter].append((sleep.totals, ms / 1000))
    own = {(name, n): max(each)[0].wakes for name in found for n, each in found[name].items()}
    for name, counter, tally in _hearsay(run):
        if name in found and tally[0].wakes > own.get((name, counter), -1):
            found[name][counter].append(tally)
    return found


def _hearsay(run: Run) -> Iterator[tuple[str, int, Tally]]:
    for history in run.histories.values():
        for boot in history.boots:
            for _, woke in boot.wakes:
                yield run.name_of(woke.mac), woke.boot, (woke.totals, woke.life_ms / 1000)
    for name, node in run.watched.nodes.items() if run.watched else ():
        if sleep := node.sleep:
            totals = Totals(sleep.wakes, round(sleep.awake_s * 1000), round(sleep.radio_s * 1000))
            yield name, 0, (Totals(0, 0, 0), 0.0)  # a watch keeps only the last status
            yield name, 0, (totals, sleep.life_s)
