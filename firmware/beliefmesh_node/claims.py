"""Hears the neighbors' claims, and decides when to send ours.

A claim carries state, not commands: it says all that its sender wants of each neighbor. A lost one
is made good by the next, so the only question is when to say it again: on every beat while an
answer is due, at doubling pauses after a change, and rarely once all is still.
"""

from beliefmesh_core import frames
from beliefmesh_core.frames import ASK, BRIDGE, BRIDGED, JOIN, KNOWN, MEMBER, PROBE, WANT
from beliefmesh_node.pacing import Trickle
from beliefmesh_node.roster import Roster

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_core.frames import ClaimBody
    from beliefmesh_node.bridges import Bridges


class Claims:
    def __init__(self, roster: Roster, bridges: "Bridges | None", trickle: Trickle) -> None:
        self.roster = roster
        self.table = roster.table
        self.choices = roster.choices
        self.pulse = roster.pulse
        self.bridges = bridges
        self.trickle = trickle
        self.last = b""  # what we last had to say

    def hear(self, now: int, slot: int, body: "ClaimBody") -> None:
        _, _, flags, numbers, route, marks = body
        table = self.table
        at = self.roster.survey.their_slot[slot]
        heard = marks[at] if at < len(marks) else 0
        if not heard & KNOWN:
            self.roster.hear_unknown(now, slot)
            return
        table.alive_at[slot] = now
        if heard & PROBE or heard & ~table.said[slot] & WANT:
            self.trickle.answer()
            self.pulse.hurry(now)
        heard &= ~PROBE
        news = self.choices.hear_claim(slot, numbers)
        if news or heard != table.heard[slot] or flags != table.flags[slot]:
            table.heard[slot], table.flags[slot] = heard, flags
            self.pulse.stir(now)
        if self.bridges and self.bridges.hear(slot, route):
            self.trickle.answer()
            self.pulse.stir(now)

    def compose(self, now: int, count: int, decided: bool) -> bytes:
        """This beat's claim, or nothing if none is due. If it probes, the next beat will too."""
        table, trickle, beat = self.table, self.trickle, self.pulse.beat
        awaited = self._awaited()
        probes = self.roster.liveness.probes
        probed = [slot for slot in table.active if probes[slot] or slot in awaited]
        if not (decided or probed or trickle.is_due(now, beat)):
            return b""
        marks = bytearray(table.said)
        flags = self.choices.flags() | (frames.BUSY if awaited else 0)
        numbers = self.choices.numbers()
        route = self.bridges.route if self.bridges else b""
        content = frames.claim(0, 0, flags, numbers, route, bytes(marks))
        if content != self.last and not self.choices.sweeps:
            self.last = content
            trickle.rouse(now, beat)
        if not (probed or trickle.is_due(now, beat)):
            return b""
        trickle.sent(now, beat)
        for slot in probed:
            marks[slot] |= PROBE
            self.pulse.eager = True
        return frames.claim(count, len(table.macs), flags, numbers, route, bytes(marks))

    def _awaited(self) -> "list[int]":
        """The neighbors whose answer we are waiting for."""
        table = self.table
        awaited = []
        for slot in b"" if self.choices.sweeps else table.active:
            said, heard = table.said[slot], table.heard[slot]
            if (
                not heard
                or (said & ASK and not table.flags[slot] & frames.FORMING)
                or (said & JOIN and not heard & MEMBER)
                or (said & BRIDGE and not heard & BRIDGED)
            ):
                awaited.append(slot)
        return awaited
