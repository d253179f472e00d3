"""Which nodes are there, and what each holds, from statuses of different ages.

A node cannot report its own death. It is gone once those that held something with it have reported
without it, and it has not spoken since. A node that is cut off from every gateway leaves no such
trace, and only goes silent.

The two ends of a link report at different times, so after each change they seem to disagree for a
while. A disagreement therefore counts only once both ends have repeated it in a later status.

A battery node's links are rated by the powered ends alone, so what it holds is read from theirs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from beliefmesh.gateway.members import HELD, Member
from beliefmesh.logs.fields import Hold
from beliefmesh.logs.packets import Neighbor, SleeperStatus, Status
from beliefmesh.runs.status import State
from beliefmesh_core import packets
from beliefmesh_core.packets import BATTERY, BRIDGE, CENTER, LINK, MEMBER, STATUS_EVERY_MS
from beliefmesh_core.wakes import MISSED_WAKES

_STATUS_EVERY_S = STATUS_EVERY_MS / 1000
SILENT_S = 2.5 * _STATUS_EVERY_S  # one status may be lost
REPORT_S = 10.0  # a node reports a change within 7 s, and its status has hops to cross

_NOTICE_S = 4.0  # a loss takes 3 s to notice and 2 s to report, so a later word is from the living
_LAST_CHANCE_S = 6.0  # by then, a node that had only lost a link has reported that itself
_UNOPPOSED_S = 30.0  # for holders that are cut off by the death, and so cannot report it
_SILENT_PERIODS = MISSED_WAKES + 0.5  # its center lets it go then, and its timer drifts

Pair = tuple[bytes, bytes]


class Standing(NamedTuple):
    """What a node holds and knows, as its own log would say."""

    hold: Hold
    opening: int | None
    neighbors: tuple[Neighbor, ...]


class Census:
    def __init__(self, members: Mapping[bytes, Member]) -> None:
        self._members = members
        self.states: dict[bytes, State] = {}
        self.standings: dict[bytes, Standing] = {}
        """Of each node that has reported, or that sleeps and is reported by others."""
        self.awaited: set[bytes] = set()
        self.overdue = False
        """A status that should have come has not. It may be lost, and the next is far off."""
        self._disputed_s: dict[Pair, float] = {}

    def note_status(self, reporter: Member) -> list[Member]:
        """Returns the nodes that this status is the first to miss."""
        sent_s = reporter.reported_s or 0.0
        missed = [
            member
            for member in self._members.values()
            if (entry := member.neighbors.get(reporter.mac))
            and entry.marks & HELD
            and member.mac not in reporter.neighbors
            and not reporter.battery
            and not _is_missed(member)
            and sent_s > (member.heard_s or 0.0) + _NOTICE_S
        ]
        for member in missed:
            member.missed_s = sent_s
        return missed

    def take(self, now_s: float) -> None:
        """Bring all up to this moment."""
        members = self._members
        powered = {mac: member for mac, member in members.items() if not member.battery}
        self.states = {mac: self._state(member, now_s) for mac, member in powered.items()}
        self.standings = {
            mac: _standing(mac, member, member.status)
            for mac, member in powered.items()
            if isinstance(member.status, Status)
        }
        raters: dict[bytes, list[Member]] = defaultdict(list)
        for mac, member in powered.items():
            for sleeper in member.marked(BATTERY) if self.states[mac] == "on" else ():
                raters[sleeper].append(member)
        for mac in members.keys() - powered.keys():
            self.standings[mac] = _sleeper_standing(members[mac], raters[mac])
            self.states[mac] = self._sleeper_state(members[mac], raters[mac], now_s)
        self._disputed_s = {pair: self._disputed_s.get(pair, now_s) for pair in self._disputes()}
        self.awaited, self.overdue = set(), False
        for pair, since_s in self._disputed_s.items():
            late = [members[mac] for mac in pair if not self._has_spoken(mac, since_s + REPORT_S)]
            if late:
                self.awaited.update(pair)
                is_overdue = since_s + REPORT_S < now_s < since_s + _STATUS_EVERY_S
                self.overdue |= is_overdue and any(not member.battery for member in late)

    def _has_spoken(self, mac: bytes, since_s: float) -> bool:
        reported_s = self._members[mac].reported_s
        return self.states[mac] == "gone" or (reported_s is not None and reported_s >= since_s)

    def _state(self, member: Member, now_s: float) -> State:
        if member.heard_s is None or member.status is None:
            return "unheard"
        if member.missed_s is not None and _is_missed(member):
            holders = [self._members.get(mac) for mac in member.marked(HELD)]
            opposed = any(
                holder and member.mac in holder.neighbors and not _is_missed(holder)
                for holder in holders
            )
            if now_s >= member.missed_s + (_UNOPPOSED_S if opposed else _LAST_CHANCE_S):
                return "gone"
        return "on" if now_s <= member.heard_s + SILENT_S else "silent"

    def _sleeper_state(self, member: Member, raters: list[Member], now_s: float) -> State:
        status = member.status if isinstance(member.status, SleeperStatus) else None
        last_s = member.heard_s if status else member.listed_s
        limit_s = SILENT_S + (_SILENT_PERIODS * status.period_s if status else 0)
        is_kept = any(rater.neighbors[member.mac].marks & MEMBER for rater in raters)
        if is_kept or (last_s is not None and now_s <= last_s + limit_s):
            return "asleep"
        center = status and status.center
        return "gone" if center and self.states.get(center) in ("on", "gone") else "silent"

    def _disputes(self) -> Iterator[Pair]:
        """Each pair of which one holds or rates what the other does not."""
        for mac, standing in self.standings.items():
            if self.states[mac] not in ("on", "asleep"):
                continue
            if self.states[mac] == "asleep" and standing.hold.center is None:
                yield mac, mac  # it will look for a center when it wakes
            for ours in standing.neighbors:
                if ours.marks & HELD and ours.mac in self._members:
                    other = self.standings.get(ours.mac)
                    theirs = (
                        next((n for n in other.neighbors if n.mac == mac), None) if other else None
                    )
                    if self.states[ours.mac] == "gone" or not theirs or not _agree(ours, theirs):
                        yield min(mac, ours.mac), max(mac, ours.mac)


def _is_missed(member: Member) -> bool:
    return member.missed_s is not None and member.missed_s > (member.heard_s or 0.0) + _NOTICE_S


def _agree(ours: Neighbor, theirs: Neighbor) -> bool:
    mirrored = (
        theirs.marks & (LINK | BRIDGE)
        | (MEMBER if theirs.marks & CENTER else 0)
        | (CENTER if theirs.marks & MEMBER else 0)
    )
    return (ours.marks & HELD, ours.weight, ours.cost) == (mirrored, theirs.weight, theirs.cost)


def _standing(mac: bytes, member: Member, status: Status) -> Standing:
    center = mac if status.flags & packets.IS_CENTER else next(iter(member.marked(CENTER)), None)
    hold = Hold(member.marked(LINK), center, member.marked(MEMBER), member.marked(BRIDGE))
    return Standing(hold, status.opening, status.neighbors)


def _sleeper_standing(member: Member, raters: list[Member]) -> Standing:
    """A center that it has left keeps it for a while, so its own word decides between two."""
    entries = {rater.mac: rater.neighbors[member.mac] for rater in raters}
    keepers = [mac for mac, entry in entries.items() if entry.marks & MEMBER]
    own = member.status.center if isinstance(member.status, SleeperStatus) else None
    center = own if own in keepers else next(iter(keepers), None)
    mirrored = (
        entry._replace(mac=mac, marks=CENTER if mac == center else 0)
        for mac, entry in entries.items()
    )
    return Standing(Hold(center=center), None, tuple(mirrored))
