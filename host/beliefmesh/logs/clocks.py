"""Putting every boot of every board on one clock.

A host that watched a boot says where its clock stood. Any other boot is tied to its neighbors by
the frames that both logged. Boots that are tied to each other form a group; between groups only the
order of each board's boots is known.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from statistics import median, median_low
from typing import NamedTuple

from beliefmesh.logs.combined import LogFile
from beliefmesh.logs.history import Boot, History
from beliefmesh.logs.overlap import Group, last_overlaps
from beliefmesh.logs.shared_frames import SAMPLE, SharedFrames, read_shared_frames
from beliefmesh_core import ticks

_SAMPLES = 9  # at each end; their median drops a frame that waited in a queue
# Over less than this, the delays of single frames would pass for more drift than a crystal has.
_DRIFT_SPAN_MS = 1_800_000
_MOST_DRIFT = 1e-3
_UNSAVED_MS = 30_000  # of a log on flash, which a power cut can take
_BETWEEN_BOOTS_S = 0.01  # stands for a pause whose length no log knows


class Anchor(NamedTuple):
    """A board's clock read `ms` at run second `at_s`, and runs at `rate` times the run's."""

    at_s: float
    ms: int
    rate: float


class Watched(NamedTuple):
    """What a host that watched the boards knows of their time."""

    anchors: Mapping[tuple[str, int], Anchor]
    """By node and boot counter."""
    end_s: float | None


class Alignment(NamedTuple):
    judged_s: float
    warnings: list[str]


def align(
    macs: Mapping[str, bytes],
    histories: Mapping[str, History],
    paths: Mapping[str, Sequence[LogFile]],
    watched: Watched | None,
) -> Alignment:
    """Set the `start_s` and `rate` of every boot, and choose the moment to judge."""
    anchors, end_s = watched or Watched({}, None)
    owners = {boot: name for name, history in histories.items() for boot in history.boots}
    placed = [
        boot for boot, name in owners.items() if _anchor(boot, anchors.get((name, boot.counter)))
    ]
    alignment = None
    if len(placed) < len(owners):
        anchored = placed
        for every in (SAMPLE, 1):  # logs that overlap only briefly can share no sampled frame
            shared = read_shared_frames(macs, histories, paths, every)
            placed, *groups = _tie(anchored, owners, shared)
            if bool(placed) + len(groups) == 1:
                break
        if watched is None:
            _extend_by_hearsay(groups, shared)
            placed, alignment = _line_up(groups, owners)
            _doubt_untied_neighbors(groups, set(placed), shared)
        _place_in_order(groups, set(placed), histories, owners, alignment)
    if alignment is None:
        last_s = max((boot.end_s for boot in owners), default=0.0)
        return Alignment(last_s if end_s is None else end_s, [])
    first_s = min(boot.start_s for boot in owners)
    _shift(list(owners), -first_s)
    return alignment._replace(judged_s=alignment.judged_s - first_s)


def _anchor(boot: Boot, anchor: Anchor | None) -> bool:
    if anchor:
        boot.rate = anchor.rate
        boot.start_s = anchor.at_s - ticks.since(anchor.ms, boot.first_ms) / (1000 * boot.rate)
    return anchor is not None


def _tie(anchored: Group, boots: Mapping[Boot, str], shared: SharedFrames) -> list[Group]:
    """Give each group one clock. The first is that of the anchored boots, and may be empty."""
    times_of = shared.times()
    seen: set[Boot] = set()

    def spread(start: Group) -> Group:
        group, waiting = list(start), deque(start)
        seen.update(start)
        while waiting:
            known = waiting.popleft()
            # A sleep timer is too rough to set another clock by.
            for other, times in () if known.on_battery else times_of[known].items():
                if other not in seen:
                    _follow(other, known, sorted(times))
                    seen.add(other)
                    group.append(other)
                    waiting.append(other)
        return group

    powered_first = sorted(boots, key=lambda boot: boot.on_battery)
    return [spread(anchored), *(spread([boot]) for boot in powered_first if boot not in seen)]


def _follow(boot: Boot, known: Boot, times: Sequence[tuple[int, int]]) -> None:
    """Set a clock from a neighbor's, most exactly at the last frames that they share."""

    def middle(some: Sequence[tuple[int, int]]) -> tuple[int, float]:
        lead_ms = median_low(own - theirs for theirs, own in some)
        return next(pair for pair in some if pair[1] - pair[0] == lead_ms)

    third = max(1, min(_SAMPLES, len(times) // 3))
    (first, own_first), (last, own_last) = middle(times[:third]), middle(times[-third:])
    boot.rate = known.rate
    if last - first > _DRIFT_SPAN_MS:
        ratio = (own_last - own_first) / (last - first)
        boot.rate *= ratio if abs(ratio - 1) < _MOST_DRIFT else 1
    boot.start_s = median(
        known.at_s(theirs) - own / (1000 * boot.rate) for theirs, own in times[-_SAMPLES:]
    )


def _extend_by_hearsay(groups: Sequence[Group], shared: SharedFrames) -> None:
    """A sparse log ends long before its board stops. The neighbors know when that was."""
    group_of = {boot: number for number, group in enumerate(groups) for boot in group}
    for (sender, listener), heard_ms in shared.last_heard.items():
        boot = shared.senders.get(sender)
        if boot and boot.sparse and not boot.sleeps and group_of[boot] == group_of[listener]:
            boot.alive_ms = max(boot.alive_ms, boot.elapsed_ms(listener.at_s(heard_ms)))
    for boot in group_of:
        if boot.alive_ms > boot.last_ms:
            boot.uncertain.append((max(boot.last_ms, int(boot.alive_ms) - _UNSAVED_MS), math.inf))


def _line_up(groups: Sequence[Group], owners: Mapping[Boot, str]) -> tuple[Group, Alignment]:
    """Move the groups that are judged so that their moments fall together."""
    main, *others = last_overlaps(groups, owners)
    placed, warnings = list(main.group), []
    for other in others:
        _shift(other.group, main.at_s - other.at_s)
        placed += other.group
        names = ", ".join(dict.fromkeys(owners[boot] for boot in other.group))
        warnings.append(
            f"no frame ties the clock of {names} to the rest, so that part is judged at its own "
            "last moment"
        )
    return placed, Alignment(main.at_s, warnings)


def _doubt_untied_neighbors(
    groups: Sequence[Group], judged: set[Boot], shared: SharedFrames
) -> None:
    """Neighbors that are judged at unrelated moments may differ without either being wrong."""
    group_of = {boot: number for number, group in enumerate(groups) for boot in group}
    for sender, listener in shared.last_heard:
        boot = shared.senders.get(sender)
        if boot is None or boot.on_battery or listener.on_battery:
            continue
        if {boot, listener} <= judged and group_of[boot] != group_of[listener]:
            listener.uncertain.append((0, math.inf))


def _place_in_order(
    groups: Sequence[Group],
    placed: set[Boot],
    histories: Mapping[str, History],
    owners: Mapping[Boot, str],
    alignment: Alignment | None,
) -> None:
    """Put each remaining group after its boards' earlier boots, or else before their later ones."""

    def around(group: Group) -> tuple[Group, Group]:
        before: Group = []
        after: Group = []
        for boot in group:
            for other in placed.intersection(histories[owners[boot]].boots):
                (before if other.index < boot.index else after).append(other)
        return before, after

    def place(group: Group, before: Group, after: Group) -> None:
        if before:
            ends = [boot.end_s for boot in before]
            if alignment and not after:
                ends.append(alignment.judged_s)
            _shift(group, max(ends) + _BETWEEN_BOOTS_S - min(boot.start_s for boot in group))
        elif after:
            start_s = min(boot.start_s for boot in after)
            _shift(group, start_s - _BETWEEN_BOOTS_S - max(boot.end_s for boot in group))
        else:
            _shift(group, -min(boot.start_s for boot in group))
        placed.update(group)

    waiting = [group for group in groups if group[0] not in placed]
    waiting.sort(key=lambda group: sum(boot.index for boot in group) / len(group))
    # Outward from what is placed: first forward in time, then backward.
    for group in waiting:
        before, after = around(group)
        if before or not after:
            place(group, before, after)
    for group in reversed(waiting):
        if group[0] not in placed:
            place(group, [], around(group)[1])


def _shift(group: Group, seconds: float) -> None:
    for boot in group:
        boot.start_s += seconds
