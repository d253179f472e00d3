"""The last moment at which all boards were running, where no host was there to end the run."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from beliefmesh.logs.history import Boot

Group = list[Boot]
"""Boots on one clock."""

# Plugging a board in to read it boots it for a few seconds, in which nothing can settle. So a
# moment this long after every boot is preferred, as long as no board is lost by that.
_UPTIMES_S = (20.0, 10.0, 5.0, 0.0)


class Overlap(NamedTuple):
    boards: int
    uptime_s: float
    lateness: float
    """How many boots came before, on average: all that orders one group after another."""
    at_s: float
    group: Group


def last_overlaps(groups: Sequence[Group], owners: Mapping[Boot, str]) -> list[Overlap]:
    """The group and moment with the most boards, then the same for boards out of its earshot."""
    chosen = []
    covered: set[str] = set()
    powered = [group for group in groups if not all(boot.on_battery for boot in group)]
    for overlap in sorted(map(_fullest, powered or groups), key=lambda o: o[:3], reverse=True):
        names = {owners[boot] for boot in _witnesses(overlap.group)}
        if covered.isdisjoint(names):
            chosen.append(overlap)
            covered |= names
    return chosen


def _witnesses(group: Group) -> Group:
    """A battery node runs on long after its log has stopped, so that says nothing of the end."""
    return [boot for boot in group if not boot.on_battery] or group


def _fullest(group: Group) -> Overlap:
    boards, uptime_s, at_s = max(
        (count, uptime_s, at_s)
        for uptime_s in _UPTIMES_S
        for count, at_s in [_last_peak(_witnesses(group), uptime_s)]
    )
    return Overlap(boards, uptime_s, sum(boot.index for boot in group) / len(group), at_s, group)


def _last_peak(group: Group, uptime_s: float) -> tuple[int, float]:
    """The most boots that say at one moment what they hold, and the last such moment."""
    edges = []
    for boot in group:
        if boot.holds:
            from_s = boot.at_s(boot.holds[0][0]) + (0 if boot.cause is None else uptime_s)
            if from_s <= boot.end_s:
                edges += [(from_s, False), (boot.end_s, True)]
    peak, running = (0, max(boot.end_s for boot in group)), 0
    for at_s, ends in sorted(edges):
        if ends:
            peak = max(peak, (running, at_s))
        running += -1 if ends else 1
    return peak
