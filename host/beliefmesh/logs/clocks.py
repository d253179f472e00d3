"""Putting every boot of every board on one clock.

A host that watched a boot says where its clock stood. Any other boot is tied to its neighbors by
the frames that both logged. Boots that are tied to each other form a group; between groups only the
order of each board's boots is known.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median, median_low
from typing import NamedTuple

from beliefmesh.logs.history import History, Life
from beliefmesh.logs.overlap import Group, last_overlaps
from beliefmesh.logs.shared_frames import SAMPLE, Sightings, read_sightings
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
    paths: Mapping[str, Sequence[Path]],
    watched: Watched | None,
) -> Alignment:
    """Set the `start_s` and `rate` of every life, and choose the moment to judge."""
    anchors, end_s = watched or Watched({}, None)
    owners = {life: name for name, history in histories.items() for life in history.lives}
    placed = [
        life for life, name in owners.items() if _anchor(life, anchors.get((name, life.boot)))
    ]
    alignment = None
    if len(placed) < len(owners):
        anchored = placed
        for every in (SAMPLE, 1):  # logs that overlap only briefly can share no sampled frame
            sightings = read_sightings(macs, histories, paths, every)
            placed, *groups = _tie(anchored, owners, sightings)
            if bool(placed) + len(groups) == 1:
                break
        if watched is None:
            _extend_by_hearsay(groups, sightings)
            placed, alignment = _line_up(groups, owners)
            _doubt_untied_neighbors(groups, set(placed), sightings)
        _place_in_order(groups, set(placed), histories, owners, alignment)
    if alignment is None:
        last_s = max((life.end_s for life in owners), default=0.0)
        return Alignment(last_s if end_s is None else end_s, [])
    first_s = min(life.start_s for life in owners)
    _shift(list(owners), -first_s)
    return alignment._replace(judged_s=alignment.judged_s - first_s)


def _anchor(life: Life, anchor: Anchor | None) -> bool:
    if anchor:
        life.rate = anchor.rate
        life.start_s = anchor.at_s - ticks.since(anchor.ms, life.first_ms) / (1000 * life.rate)
    return anchor is not None


def _tie(anchored: Group, lives: Mapping[Life, str], sightings: Sightings) -> list[Group]:
    """Give each group one clock. The first is that of the anchored lives, and may be empty."""
    shared = sightings.shared()
    seen: set[Life] = set()

    def spread(start: Group) -> Group:
        group, waiting = list(start), deque(start)
        seen.update(start)
        while waiting:
            known = waiting.popleft()
            for other, times in shared[known].items():
                if other not in seen:
                    _follow(other, known, sorted(times))
                    seen.add(other)
                    group.append(other)
                    waiting.append(other)
        return group

    return [spread(anchored), *(spread([life]) for life in lives if life not in seen)]


def _follow(life: Life, known: Life, times: Sequence[tuple[int, int]]) -> None:
    """Set a clock from a neighbor's, most exactly at the last frames that they share."""

    def middle(some: Sequence[tuple[int, int]]) -> tuple[int, float]:
        lead_ms = median_low(own - theirs for theirs, own in some)
        return next(pair for pair in some if pair[1] - pair[0] == lead_ms)

    third = max(1, min(_SAMPLES, len(times) // 3))
    (first, own_first), (last, own_last) = middle(times[:third]), middle(times[-third:])
    life.rate = known.rate
    if last - first > _DRIFT_SPAN_MS:
        ratio = (own_last - own_first) / (last - first)
        life.rate *= ratio if abs(ratio - 1) < _MOST_DRIFT else 1
    life.start_s = median(
        known.at_s(theirs) - own / (1000 * life.rate) for theirs, own in times[-_SAMPLES:]
    )


def _extend_by_hearsay(groups: Sequence[Group], sightings: Sightings) -> None:
    """A sparse log ends long before its board stops. The neighbors know when that was."""
    group_of = {life: number for number, group in enumerate(groups) for life in group}
    for (sender, listener), heard_ms in sightings.last_heard.items():
        life = sightings.senders.get(sender)
        if life and life.sparse and group_of[life] == group_of[listener]:
            life.alive_ms = max(life.alive_ms, life.elapsed_ms(listener.at_s(heard_ms)))
    for life in group_of:
        if life.alive_ms > life.last_ms:
            life.blind.append((max(life.last_ms, int(life.alive_ms) - _UNSAVED_MS), math.inf))


def _line_up(groups: Sequence[Group], owners: Mapping[Life, str]) -> tuple[Group, Alignment]:
    """Move the groups that are judged so that their moments fall together."""
    main, *others = last_overlaps(groups, owners)
    placed, warnings = list(main.group), []
    for other in others:
        _shift(other.group, main.at_s - other.at_s)
        placed += other.group
        names = ", ".join(dict.fromkeys(owners[life] for life in other.group))
        warnings.append(
            f"no frame ties the clock of {names} to the rest, so that part is judged at its own "
            "last moment"
        )
    return placed, Alignment(main.at_s, warnings)


def _doubt_untied_neighbors(
    groups: Sequence[Group], judged: set[Life], sightings: Sightings
) -> None:
    """Neighbors that are judged at unrelated moments may differ without either being wrong."""
    group_of = {life: number for number, group in enumerate(groups) for life in group}
    for sender, listener in sightings.last_heard:
        life = sightings.senders.get(sender)
        if life and {life, listener} <= judged and group_of[life] != group_of[listener]:
            listener.blind.append((0, math.inf))


def _place_in_order(
    groups: Sequence[Group],
    placed: set[Life],
    histories: Mapping[str, History],
    owners: Mapping[Life, str],
    alignment: Alignment | None,
) -> None:
    """Put each remaining group after its boards' earlier boots, or else before their later ones."""

    def around(group: Group) -> tuple[Group, Group]:
        before: Group = []
        after: Group = []
        for life in group:
            for other in placed.intersection(histories[owners[life]].lives):
                (before if other.index < life.index else after).append(other)
        return before, after

    def place(group: Group, before: Group, after: Group) -> None:
        if before:
            ends = [life.end_s for life in before]
            if alignment and not after:
                ends.append(alignment.judged_s)
            _shift(group, max(ends) + _BETWEEN_BOOTS_S - min(life.start_s for life in group))
        elif after:
            start_s = min(life.start_s for life in after)
            _shift(group, start_s - _BETWEEN_BOOTS_S - max(life.end_s for life in group))
        else:
            _shift(group, -min(life.start_s for life in group))
        placed.update(group)

    waiting = [group for group in groups if group[0] not in placed]
    waiting.sort(key=lambda group: sum(life.index for life in group) / len(group))
    # Outward from what is placed: first forward in time, then backward.
    for group in waiting:
        before, after = around(group)
        if before or not after:
            place(group, before, after)
    for group in reversed(waiting):
        if group[0] not in placed:
            place(group, [], around(group)[1])


def _shift(group: Group, seconds: float) -> None:
    for life in group:
        life.start_s += seconds
