"""When each node ran and each link or role was held, in whole milliseconds of the run."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from operator import and_, or_, xor
from typing import TypeVar

from beliefmesh.logs.history import Life
from beliefmesh.runs import Hold, Run

_MOMENT_S = 0.002

Flips = list[int]
"""The times at which something that starts out false becomes true, false, true and so on."""
Pair = tuple[str, str]
Key = TypeVar("Key", bound=Hashable)


def to_ms(at_s: float) -> int:
    """Rounded up, so that what is there at a moment is there at its millisecond."""
    return max(0, math.ceil(round(at_s * 1000, 4)))


def holds_at(flips: Flips, ms: int) -> bool:
    return bisect_right(flips, ms) % 2 == 1


def combine(rule: Callable[[bool, bool], bool], first: Flips, second: Flips) -> Flips:
    flips: Flips = []
    for ms in sorted({*first, *second}):
        if rule(holds_at(first, ms), holds_at(second, ms)) != len(flips) % 2:
            flips.append(ms)
    return flips


def unless(first: Flips, second: Flips) -> Flips:
    return combine(lambda one, other: one and not other, first, second)


def pair(one: str, other: str) -> Pair:
    return (one, other) if one < other else (other, one)


class Timeline:
    def __init__(self, run: Run) -> None:
        self.judged_ms = to_ms(run.judged_s)
        self.end_ms = max(to_ms(run.end_s), self.judged_ms, 1)
        self.running = {name: _running(run, name) for name in run.names}
        self.centers: dict[str, Flips] = {}
        self.undecided: dict[Pair, Flips] = defaultdict(list)
        said: dict[str, dict[Pair, Flips]] = defaultdict(dict)
        for name, running in self.running.items():
            facts = ((at_s, _facts(run, hold)) for at_s, hold in _holds(run, name))
            for (role, other), flips in _flips_of(facts, running).items():
                if other != name:
                    said[role][name, other] = flips
                elif role == "center":
                    self.centers[name] = flips
            for other, flips in _flips_of(_undecided(run, name), running).items():
                ends = pair(name, other)
                self.undecided[ends] = combine(or_, self.undecided[ends], flips)
        self.links, one_sided_links = _mutual(said["link"])
        self.bridges, one_sided_bridges = _mutual(said["bridge"])
        self.one_sided = {
            ends: combine(or_, one_sided_links.get(ends, []), one_sided_bridges.get(ends, []))
            for ends in one_sided_links | one_sided_bridges
        }
        listed = {(member, center): flips for (center, member), flips in said["member"].items()}
        self.members, self.one_sided_members = _agreement(said["center"], listed)
        """Keyed by member and center."""

    def held_at(self, ms: int) -> list[Pair]:
        """The pairs that have a link, a bridge or a membership, at either end."""
        kinds = (self.links, self.bridges, self.one_sided, self.members, self.one_sided_members)
        return [ends for kind in kinds for ends, flips in kind.items() if holds_at(flips, ms)]


def _mutual(said: dict[Pair, Flips]) -> tuple[dict[Pair, Flips], dict[Pair, Flips]]:
    return _agreement(
        {ends: flips for ends, flips in said.items() if ends[0] < ends[1]},
        {pair(*ends): flips for ends, flips in said.items() if ends[0] > ends[1]},
    )


def _agreement(
    ours: dict[Pair, Flips], theirs: dict[Pair, Flips]
) -> tuple[dict[Pair, Flips], dict[Pair, Flips]]:
    """When both ends hold each link, and when just one does."""
    both, one = (
        {ends: combine(rule, ours.get(ends, []), theirs.get(ends, [])) for ends in ours | theirs}
        for rule in (and_, xor)
    )
    return both, one


def _running(run: Run, name: str) -> Flips:
    lives = run.histories[name].lives
    flips: Flips = []
    for life, following in zip(lives, [*lives[1:], None], strict=False):
        end_s = _stopped_at(run, name, life, following.start_s if following else math.inf)
        span = [life.start_s] if end_s == math.inf else [life.start_s, max(end_s, life.start_s)]
        flips = combine(or_, flips, [to_ms(at_s) for at_s in span])
    return flips


def _stopped_at(run: Run, name: str, life: Life, next_boot_s: float) -> float:
    """Infinite if it ran to the end."""
    for fault in run.faults:
        if (fault.kind, fault.node) == ("kill", name) and life.start_s <= fault.at_s <= next_boot_s:
            return fault.at_s
    if run.running(name, min(next_boot_s - _MOMENT_S, run.end_s)):
        return next_boot_s
    was_judged = life.start_s <= run.judged_s < next_boot_s and run.running(name, run.judged_s)
    return min(max(life.end_s, run.judged_s if was_judged else 0) + _MOMENT_S, next_boot_s)


def _holds(run: Run, name: str) -> Iterator[tuple[float, Hold]]:
    for life in run.histories[name].lives:
        yield life.start_s, Hold()
        yield from ((life.at_s(ms), hold) for ms, hold in life.holds)


def _facts(run: Run, hold: Hold) -> set[tuple[str, str]]:
    roles = {
        "link": hold.links,
        "bridge": hold.bridges,
        "member": hold.members,
        "center": (hold.center,) if hold.center else (),
    }
    return {(role, run.name_of(mac)) for role, macs in roles.items() for mac in macs}


def _undecided(run: Run, name: str) -> Iterator[tuple[float, set[str]]]:
    history = run.histories[name]
    for life in history.lives:
        yield life.start_s, set()
        for ms, text in life.views:
            logged = history.view_at(life.at_s(ms)) if "?" in text else None
            neighbors = logged[1].neighbors.values() if logged else ()
            yield life.at_s(ms), {run.name_of(n.mac) for n in neighbors if n.estimate == "?"}


def _flips_of(states: Iterable[tuple[float, set[Key]]], running: Flips) -> dict[Key, Flips]:
    """From a node's successive sets to when each item is in, while the node runs."""
    flips: dict[Key, Flips] = defaultdict(list)
    before: set[Key] = set()
    ms = 0
    for at_s, now in states:
        ms = max(ms, to_ms(at_s))
        for key in before ^ now:
            flips[key].append(ms)
        before = now
    return {key: combine(and_, flips[key], running) for key in sorted(flips, key=repr)}
