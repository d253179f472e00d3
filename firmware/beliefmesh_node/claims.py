"""Hears the neighbors' claims, and decides when to send ours.

A claim carries state, not commands: it says all that its sender wants of each neighbor. A lost one
is made good by the next, so the only question is when to say it again: on every beat while an
answer is due, at doubling pauses after a change, and rarely once all is still.
"""

from beliefmesh_core import frames
from beliefmesh_core.frames import ASK, BRIDGE, BRIDGED, JOIN, KNOWN, MEMBER, PROBE, WANT
from beliefmesh_node.pacing import Trickle, beat_ms
from beliefmesh_node.roster import Roster

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.bridges import Bridges

# An answer that is due is asked for on every beat at first, then less often, and not for ever.
_EAGER_ASKS = 32
_LATER_PAUSE = 8
_MOST_ASKS = 255


class Claims:
    def __init__(self, roster: Roster, bridges: "Bridges | None", trickle: Trickle) -> None:
        self.roster = roster
        self.table = roster.table
        self.choices = roster.choices
        self.pulse = roster.pulse
        self.bridges = bridges
        self.trickle = trickle
        self.latest = b""  # the claim up to its marks, as of the last decisions
        self.announced = b""  # the last claim that was news
        self.awaited = b""
        self.asked = self.table.columns.new("B")  # beats for which its answer has been due

    def hear(self, now: int, slot: int, payload: bytes, numbers: "tuple[int, ...]") -> None:
        table = self.table
        flags = payload[frames.FLAGS_AT]
        marks_at = frames.ROUTE_AT + (frames.ROUTE if flags & frames.ROUTED else 0)
        at = marks_at + self.roster.survey.their_slot[slot]
        heard = payload[at] if at < len(payload) else 0
        if not heard & KNOWN:
            self.roster.hear_unknown(now, slot)
            return
        table.alive_at[slot] = now
        if heard & PROBE or heard & ~table.said[slot] & WANT:
            self.trickle.answer()
            self.pulse.hurry(now)
        heard &= ~PROBE
        news = self.choices.hear_claim(slot, numbers)
        if flags & frames.HOPS > table.flags[slot] & frames.HOPS:
            self.choices.rethink((flags & frames.HOPS) // frames.HOP - 1)
        if news or heard != table.heard[slot] or flags != table.flags[slot]:
            table.heard[slot], table.flags[slot] = heard, flags
            self.pulse.stir(now)
        if self.bridges and self.bridges.hear(slot, bytes(payload[frames.ROUTE_AT : marks_at])):
            self.trickle.answer()
            self.pulse.stir(now)

    def review(self, now: int) -> None:
        """Work out what we have to say, after a beat's decisions. News is sent at once."""
        table, choices = self.table, self.choices
        awaited = b"" if choices.sweeps else self._awaited()
        for slot in awaited:
            if bytes((slot,)) not in self.awaited:
                self.asked[slot] = 0
        self.awaited = awaited
        flags = choices.flags() | (frames.BUSY if self.awaited else 0)
        route = self.bridges.route if self.bridges else b""
        self.latest = frames.claim(0, 0, flags, choices.numbers(), route, b"")
        content = self.latest + bytes(table.said)
        if content != self.announced and not choices.sweeps:
            self.announced = content
            self.trickle.rouse(now, self.pulse.beat)

    def compose(self, now: int, count: int, crowd: int) -> bytes:
        """This beat's claim, or nothing if none is due. If it probes, the next beat will too."""
        probed = self.roster.liveness.probed
        for slot in self.awaited:
            self.pulse.eager = True
            asked = self.asked[slot] = min(self.asked[slot] + 1, _MOST_ASKS)
            if asked == _MOST_ASKS and self.table.is_active(slot):
                self.roster.shun_as_nuisance(now, slot)
            elif asked <= _EAGER_ASKS or not asked % _LATER_PAUSE:
                probed += bytes((slot,))
        if not (probed or self.trickle.is_due(now, self.pulse.beat)):
            return b""
        self.trickle.sent(now, self.pulse.beat)
        marks = bytearray(self.table.said)
        for slot in probed:
            marks[slot] |= PROBE
            self.pulse.eager = True
        slowed = frames.SLOWED if self.pulse.beat >= 2 * beat_ms(crowd) else 0
        return bytes((count, crowd, self.latest[2] | slowed)) + self.latest[3:] + marks

    def _awaited(self) -> bytes:
        """The neighbors whose answer we are waiting for."""
        table = self.table
        awaited = bytearray()
        for slot in table.active:
            said, heard = table.said[slot], table.heard[slot]
            if not heard or (
                said != KNOWN
                and (
                    (said & ASK and not table.flags[slot] & frames.FORMING)
                    or (said & JOIN and not heard & MEMBER)
                    or (said & BRIDGE and not heard & BRIDGED)
                )
            ):
                awaited.append(slot)
        return bytes(awaited)
