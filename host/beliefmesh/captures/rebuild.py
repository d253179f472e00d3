"""What each node holds, and the numbers of its links, from the surveys and claims on the air.

A claim has a byte of marks for each slot of its sender's table, and a survey says which neighbor a
slot stands for. Each node is taken at its own word, so that the verifier can find two that differ.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from beliefmesh.captures.sniffed import Frame
from beliefmesh.logs.fields import Hold, Neighbor, View
from beliefmesh.logs.history import SILENT_S
from beliefmesh_core import frames, rating
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.frames import ASK, BRIDGE, BRIDGED, JOIN, KNOWN, MEMBER, WANT
from beliefmesh_node.neighbors import short_name

_VIEW_EVERY_S = 1.0  # as in a node's own log


class Claim(NamedTuple):
    flags: int
    price: int
    pays: int
    fallback: int
    center: int
    """The short name of the center that it joins."""
    marks: bytes


@dataclass(eq=False)
class SniffedBoot:
    """One board, from a boot to the last frame heard of it."""

    mac: bytes
    frames: list[Frame] = field(default_factory=list)
    slots: dict[int, bytes] = field(default_factory=dict)
    ratings: dict[bytes, tuple[int, int]] = field(default_factory=dict)
    opening: int | None = None
    claim: Claim | None = None
    marks: dict[bytes, int] = field(default_factory=dict)
    """Of its last claim, for the neighbors that have a name."""
    unnamed: list[int] = field(default_factory=list)
    """Its marks on the others."""
    states: list[tuple[Frame, Hold, View]] = field(default_factory=list)


class Network:
    """Follows the frames to their end."""

    def __init__(self, heard: list[Frame]) -> None:
        self.end_s = heard[-1].at_s
        self.boots: dict[tuple[bytes, int], SniffedBoot] = {}
        self.latest: dict[bytes, SniffedBoot] = {}
        self.unreadable = 0
        self._now_s = 0.0
        self._claimed_by: dict[bytes, dict[bytes, float]] = defaultdict(dict)
        """For each node: who has named it in a claim, and when last."""
        self._by_short_name: dict[int, set[bytes]] = defaultdict(set)
        for frame in heard:
            self._meet(frame)
        for frame in heard:
            self._follow(frame)
        for boot in self.running():
            self._keep_state(boot, boot.frames[-1])

    def running(self) -> list[SniffedBoot]:
        """The boards that claimed something, and were still heard at the end."""
        boots = self.latest.values()
        return [b for b in boots if b.claim and self.end_s - b.frames[-1].at_s <= SILENT_S]

    def weight(self, one: bytes, other: bytes) -> int:
        """0 unless both ends were heard to rate the link as usable."""
        ours, theirs = (
            self.latest[near].ratings.get(far) if near in self.latest else None
            for near, far in ((one, other), (other, one))
        )
        return rating.weight(*ours, *theirs) if ours and theirs else 0

    def _meet(self, frame: Frame) -> None:
        """Learn the slots in advance: they outlast the survey that happened to be heard."""
        key = frame.sender, frame.boot
        if key not in self.boots:
            self.boots[key] = SniffedBoot(frame.sender)
            self._by_short_name[short_name(frame.sender)].add(frame.sender)
        self.boots[key].frames.append(frame)
        for mac, slot, _ in _entries(frame):
            self.boots[key].slots.setdefault(slot, mac)

    def _follow(self, frame: Frame) -> None:
        boot = self.latest[frame.sender] = self.boots[frame.sender, frame.boot]
        self._now_s = frame.at_s
        if frame.kind == frames.SURVEY and (survey := frames.decode_survey(frame.payload)):
            boot.opening = survey[3]
            for mac, slot, rated in _entries(frame):
                boot.slots[slot], boot.ratings[mac] = mac, rated
        elif frame.kind == frames.CLAIM and (body := frames.decode_claim(frame.payload)):
            _, _, flags, numbers, _, marks = body
            boot.claim = Claim(flags, numbers[0], numbers[4], numbers[5], numbers[6], marks)
            before = boot.marks
            self._name_marks(boot, boot.claim)
            if not boot.states or boot.marks != before or self._is_due(boot, frame):
                self._keep_state(boot, frame)
        elif frame.kind in (frames.SURVEY, frames.CLAIM):
            self.unreadable += 1

    def _is_due(self, boot: SniffedBoot, frame: Frame) -> bool:
        last, hold, _ = boot.states[-1]
        return frame.at_s - last.at_s >= _VIEW_EVERY_S or hold != _hold(boot)

    def _name_marks(self, boot: SniffedBoot, claim: Claim) -> None:
        boot.marks, boot.unnamed, unnamed = {}, [], []
        for slot, mark in enumerate(claim.marks):
            mark &= ~frames.PROBE
            if mark & KNOWN and boot.slots.get(slot, boot.mac) != boot.mac:
                boot.marks[boot.slots[slot]] = mark
            elif mark & KNOWN:
                unnamed.append(mark)
        for mark in sorted(unnamed, key=lambda mark: -(mark & JOIN)):
            if found := next(self._candidates(boot, claim, mark), None):
                boot.marks[found] = mark
            else:
                boot.unnamed.append(mark)
        for mac in boot.marks:
            self._claimed_by[mac][boot.mac] = self._now_s

    def _candidates(self, boot: SniffedBoot, claim: Claim, mark: int) -> Iterator[bytes]:
        """Who is in a slot whose survey was missed: the named center, or one that claims back."""
        if mark & JOIN and len(named := self._by_short_name[claim.center]) == 1:
            yield from named - boot.marks.keys() - {boot.mac}
            return
        for mac, at_s in self._claimed_by[boot.mac].items():
            agrees = _answer(self.latest[mac].marks.get(boot.mac, 0)) == mark & ~ASK
            if agrees and self._now_s - at_s <= SILENT_S and mac not in boot.marks:
                yield mac

    def _keep_state(self, boot: SniffedBoot, frame: Frame) -> None:
        neighbors = {mac: self._neighbor(boot, mac) for mac in boot.marks}
        opening = boot.opening or 0
        view = View(None if opening >= INFINITE else opening, neighbors)
        boot.states.append((frame, _hold(boot), view))

    def _neighbor(self, boot: SniffedBoot, mac: bytes) -> Neighbor:
        weight = self.weight(boot.mac, mac)
        claim = self.latest[mac].claim if mac in self.latest else None
        return Neighbor(
            mac,
            weight,
            rating.cost(weight) if weight else 0,
            inbox=0,
            outbox=0,
            estimate="",
            price=claim.price if claim else None,
            r=0,
            a=0,
            open=bool(claim and claim.flags & frames.IS_CENTER),
            pays=claim.pays if claim else None,
            fallback=claim.fallback if claim else None,
        )


def _entries(frame: Frame) -> Iterator[tuple[bytes, int, tuple[int, int]]]:
    """The MAC, slot and rating of each entry, if the frame is a survey."""
    if frame.kind == frames.SURVEY and (survey := frames.decode_survey(frame.payload)):
        for at in survey[4]:
            slot, _, _, _, strength, percent = frames.decode_entry(frame.payload, at)
            yield frame.payload[at : at + 6], slot, (strength, percent)


def _answer(mark: int) -> int:
    """The marks with which a neighbor agrees to these."""
    replies = ((KNOWN, KNOWN), (WANT, WANT), (JOIN, MEMBER), (MEMBER, JOIN))
    replies_on_bridges = ((BRIDGE, BRIDGED), (BRIDGED, BRIDGE))
    return sum(reply for said, reply in replies + replies_on_bridges if mark & said)


def _hold(boot: SniffedBoot) -> Hold:
    def marked(any_of: int) -> list[bytes]:
        return sorted(mac for mac, mark in boot.marks.items() if mark & any_of)

    # A node stops asking for a link once it has seen the other end agree.
    links = tuple(mac for mac in marked(WANT) if not boot.marks[mac] & ASK)
    is_center = boot.claim is not None and boot.claim.flags & frames.IS_CENTER
    return Hold(
        links,
        boot.mac if is_center else next(iter(marked(JOIN)), None),
        tuple(marked(MEMBER)),
        tuple(mac for mac in marked(BRIDGE | BRIDGED) if mac not in links),
    )
