"""When each node ran and each link or role was held, in whole milliseconds of the run.

Each fact is a sorted list of the times at which it toggles. Such lists combine like booleans: a
link is held where both ends' lists are true, and one-sided where exactly one is.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from operator import and_, or_, xor
from typing import TypeVar

from beliefmesh.runs import Hold, Run

Toggles = list[int]
"""The times at which something that starts out false becomes true, false, true and so on."""
Pair = tuple[str, str]
Key = TypeVar("Key", bound=Hashable)


def to_ms(at_s: float) -> int:
    """Rounded up, so that what is there at a moment is there at its millisecond."""
    return max(0, math.ceil(round(at_s * 1000, 4)))


def holds_at(toggles: Toggles, ms: int) -> bool:
    return bisect_right(toggles, ms) % 2 == 1


def combine(rule: Callable[[bool, bool], bool], first: Toggles, second: Toggles) -> Toggles:
    toggles: Toggles = []
    for ms in sorted({*first, *second}):
        if rule(holds_at(first, ms), holds_at(second, ms)) != len(toggles) % 2:
            toggles.append(ms)
    return toggles


def unless(first: Toggles, second: Toggles) -> Toggles:
    return combine(lambda one, other: one and not other, first, second)


def pair(one: str, other: str) -> Pair:
    return (one, other) if one < other else (other, one)


class Timeline:
    def __init__(self, run: Run) -> None:
        self.judged_ms = to_ms(run.judged_s)
        self.end_ms = max(to_ms(run.end_s), self.judged_ms, 1)
        self.running = {name: _running(run, name) for name in run.names}
        self.centers: dict[str, Toggles] = {}
        self.undecided: dict[Pair, Toggles] = defaultdict(list)
        said: dict[str, dict[Pair, Toggles]] = defaultdict(dict)
        for name, running in self.running.items():
            facts = ((at_s, _facts(run, hold)) for at_s, hold in _holds(run, name))
            for (role, other), toggles in _toggles_of(facts, running).items():
                if other != name:
                    said[role][name, other] = toggles
                elif role == "center":
                    self.centers[name] = toggles
            for other, toggles in _toggles_of(_undecided(run, name), running).items():
                ends = pair(name, other)
                self.undecided[ends] = combine(or_, self.undecided[ends], toggles)
        self.links, one_sided_links = _mutual(said["link"])
        self.bridges, one_sided_bridges = _mutual(said["bridge"])
        self.one_sided = {
            ends: combine(or_, one_sided_links.get(ends, []), one_sided_bridges.get(ends, []))
            for ends in one_sided_links | one_sided_bridges
        }
        listed = {(member, center): toggles for (center, member), toggles in said["member"].items()}
        self.members, self.one_sided_members = _agreement(said["center"], listed)
        """Keyed by member and center."""

    def held_at(self, ms: int) -> list[Pair]:
        """The pairs that have a link, a bridge or a membership, at either end."""
        kinds = (self.links, self.bridges, self.one_sided, self.members, self.one_sided_members)
        return [ends for kind in kinds for ends, toggles in kind.items() if holds_at(toggles, ms)]


def _mutual(said: dict[Pair, Toggles]) -> tuple[dict[Pair, Toggles], dict[Pair, Toggles]]:
    return _agreement(
        {ends: toggles for ends, toggles in said.items() if ends[0] < ends[1]},
        {pair(*ends): toggles for ends, toggles in said.items() if ends[0] > ends[1]},
    )


def _agreement(
    ours: dict[Pair, Toggles], theirs: dict[Pair, Toggles]
) -> tuple[dict[Pair, Toggles], dict[Pair, Toggles]]:
    """When both ends hold each link, and when just one does."""
    both, one = (
        {ends: combine(rule, ours.get(ends, []), theirs.get(ends, [])) for ends in ours | theirs}
        for rule in (and_, xor)
    )
    return both, one


def _running(run: Run, name: str) -> Toggles:
    toggles: Toggles = []
    if name in run.batteries:
        for at_s in run.sleepers[name].moments():
            if run.running(name, at_s) != len(toggles) % 2:
                toggles.append(to_ms(at_s))
        return toggles
    for boot in run.histories[name].boots:
        end_s = run.stopped_s(name, boot)
        span = [boot.start_s] if end_s == math.inf else [boot.start_s, max(end_s, boot.start_s)]
        toggles = combine(or_, toggles, [to_ms(at_s) for at_s in span])
    return toggles


def _holds(run: Run, name: str) -> Iterator[tuple[float, Hold]]:
    if name in run.batteries:
        return ((at_s, run.hold_at(name, at_s) or Hold()) for at_s in run.sleepers[name].moments())
    return _logged_holds(run, name)


def _logged_holds(run: Run, name: str) -> Iterator[tuple[float, Hold]]:
    for boot in run.histories[name].boots:
        yield boot.start_s, Hold()
        yield from ((boot.at_s(ms), hold) for ms, hold in boot.holds)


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
    for boot in () if name in run.batteries else history.boots:
        yield boot.start_s, set()
        for ms, text in boot.views:
            logged = history.view_at(boot.at_s(ms)) if "?" in text else None
            neighbors = logged[1].neighbors.values() if logged else ()
            yield boot.at_s(ms), {run.name_of(n.mac) for n in neighbors if n.estimate == "?"}


def _toggles_of(states: Iterable[tuple[float, set[Key]]], running: Toggles) -> dict[Key, Toggles]:
    """From a node's successive sets to when each item is in, while the node runs."""
    toggles: dict[Key, Toggles] = defaultdict(list)
    before: set[Key] = set()
    ms = 0
    for at_s, now in states:
        ms = max(ms, to_ms(at_s))
        for key in before ^ now:
            toggles[key].append(ms)
        before = now
    return {key: combine(and_, toggles[key], running) for key in sorted(toggles, key=repr)}
