"""The node: handed frames and the time, it hands back frames and its next wake-up.

It does no I/O, reads no clock and holds no key, so a board, the simulator and replay all drive this
same code. Hearing a frame only notes what it said; all deciding and sending happens on a beat.
"""

from beliefmesh_core import frames
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.frames import JOIN, MEMBER, WANT
from beliefmesh_core.ticks import after, since
from beliefmesh_node.choices import Choices
from beliefmesh_node.claims import Claims
from beliefmesh_node.dice import Dice
from beliefmesh_node.neighbors import NOBODY, Neighbors
from beliefmesh_node.pacing import REVIEW_MS, Pulse, Trickle
from beliefmesh_node.roster import IGNORED, MALFORMED, Roster
from beliefmesh_node.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from beliefmesh_node.bridges import Bridges
    from beliefmesh_node.courier import Courier

    Held = tuple[tuple[bytes, ...], bytes | None, tuple[bytes, ...], tuple[bytes, ...]]

_DECODERS: "dict[int, Callable[[bytes], Any]]" = {
    frames.SURVEY: frames.decode_survey,
    frames.BELIEF: frames.decode_belief,
    frames.CLAIM: frames.decode_claim,
    frames.DATA: frames.decode_message,
    frames.RECEIPT: frames.decode_message,
}


class Node:
    def __init__(self, settings: Settings, mac: bytes, boot: int, now: int) -> None:
        self.mac = mac
        self.network = settings.network
        self.boot = boot
        self.sequence = 1  # of the next frame
        self.count = 0  # of surveys and claims, by which neighbors measure delivery
        self.measured = settings.neighbors is None
        dice = Dice(mac + ("%d %d" % (settings.seed, boot)).encode())
        table = self.table = Neighbors(settings.neighbors)
        self.choices = Choices(table, settings, mac, dice)
        # The optional parts are imported only where they are used, to spare the heap.
        self.bridges: Bridges | None = None
        self.courier: Courier | None = None
        if settings.connect:
            from beliefmesh_node import bridges

            self.bridges = bridges.Bridges(table, mac)
        if settings.app:
            from beliefmesh_node import courier

            self.courier = courier.Courier(table, mac, dice)
        self.pulse = Pulse(dice, max(settings.crowd, len(table.macs)), now)
        self.roster = Roster(table, self.measured, self.choices, self.pulse, self.courier)
        self.claims = Claims(self.roster, self.bridges, Trickle(dice, now))
        self.claims.review(now)
        self.review_at = after(now, REVIEW_MS)
        self.revision = 0  # changes whenever `held` may have changed

    def receive(self, now: int, mac: bytes, payload: bytes, rssi: int) -> int:
        """Take in an authentic frame of our network. Returns the sender's slot, or a refusal."""
        header = frames.decode_header(payload)
        if not header:
            return MALFORMED
        kind, _, boot, sequence = header
        if kind not in _DECODERS:
            return IGNORED
        body = _DECODERS[kind](payload)
        if not body:
            return MALFORMED
        table, roster = self.table, self.roster
        slot = table.slots.get(mac, NOBODY)
        if slot == NOBODY or boot != table.boot[slot] or sequence <= table.sequence[slot]:
            slot = roster.admit(now, mac, slot, boot, sequence)
            if slot < 0:
                return slot
        table.sequence[slot] = sequence
        table.seen_at[slot] = now
        if kind == frames.CLAIM or kind == frames.SURVEY:
            roster.hear_presence(now, slot, body[0], body[1], rssi)
            if kind == frames.SURVEY:
                roster.hear_survey(now, slot, payload, body, self.boot)
            elif table.said[slot]:
                self.claims.hear(now, slot, body)
        elif table.said[slot]:
            table.alive_at[slot] = now
            if kind == frames.BELIEF:
                if self.choices.hear_belief(now, slot, body):
                    self.pulse.stir(now)
            elif self.courier:
                self.courier.hear(now, slot, kind, body[0], body[1])
        return slot

    def wait(self, now: int) -> int:
        """Milliseconds until `tick` is due."""
        wait = since(self.pulse.due_at, now)
        urgent = self.courier.wait(now) if self.courier else None
        if urgent is not None and urgent < wait:
            wait = urgent
        return wait if wait > 0 else 0

    def tick(self, now: int) -> "list[tuple[bytes, bytes]]":
        """Do what is due. Returns the destination and payload of each frame to send."""
        out = self._beat(now) if since(now, self.pulse.due_at) >= 0 else []
        if self.courier:
            out += self.courier.tick(now, self._center())
        return [(to, self._header(kind) + body) for to, kind, body in out]

    def held(self) -> "Held":
        """The links, center, members and bridges that the other end has confirmed."""
        table = self.table
        bridges = self.bridges.held() if self.bridges else []
        links, members, bridged = [
            tuple(sorted([table.macs[slot] for slot in slots]))
            for slots in (table.agreed(WANT, WANT), table.agreed(MEMBER, JOIN), bridges)
        ]
        return links, self._center(), members, bridged

    def set_center_cost(self, now: int, cost: "int | None") -> None:
        """Change what being a center costs; None refuses the role."""
        centers = self.choices.centers
        if centers:
            centers.stated = INFINITE if cost is None else cost
            centers.price_opening()
            self.pulse.stir(now)

    def _beat(self, now: int) -> "list[tuple[bytes, int, bytes]]":
        table, roster, choices, pulse = self.table, self.roster, self.choices, self.pulse
        survey, trickle = roster.survey, self.claims.trickle
        if since(now, self.review_at) >= 0:
            self.review_at = after(now, REVIEW_MS)
            roster.review(now)
            for task in choices.tasks():
                pulse.stirred = task.mover.review() or pulse.stirred
        # While things change nearby, a move could rest on any neighbor, so all are watched.
        roster.check(now, trickle.is_roused() and not choices.sweeps)
        out = []
        entries = survey.entries(self.sequence)
        if entries or survey.beacons:
            survey.beacons = max(survey.beacons - 1, 0)
            opening = choices.centers.opening if choices.centers else 0
            body = frames.survey(self.count, len(table.macs), choices.flags(), opening, entries)
            out.append(self._counted(frames.SURVEY, body))
        if choices.sweeps:
            numbers = choices.sweep(now)
            if numbers:
                out.append((frames.BROADCAST, frames.BELIEF, frames.belief(numbers)))
            pulse.stirred = pulse.stirred or not choices.sweeps
        if pulse.stirred:
            self._decide(now)
        pulse.eager = bool(choices.sweeps) or survey.unfinished()
        body = self.claims.compose(now, self.count, len(table.macs))
        if body:
            out.append(self._counted(frames.CLAIM, body))
        pulse.plan(
            now, max(len(table.macs), roster.crowd), min(trickle.wait(now), roster.liveness.next_ms)
        )
        return out

    def _decide(self, now: int) -> None:
        choices, pulse = self.choices, self.pulse
        pulse.stirred = choices.decide()
        if self.bridges and not choices.sweeps and not choices.patience:
            pulse.stirred = self.bridges.confirm() or pulse.stirred
        self.claims.review(now)
        self.revision = (self.revision + 1) & 0xFFFF

    def _center(self) -> "bytes | None":
        centers = self.choices.centers
        if centers and centers.is_open:
            return self.mac
        confirmed = self.table.agreed(JOIN, MEMBER)
        return self.table.macs[confirmed[0]] if confirmed else None

    def _counted(self, kind: int, body: bytes) -> "tuple[bytes, int, bytes]":
        self.count = (self.count + 1) & 0xFF
        return frames.BROADCAST, kind, body

    def _header(self, kind: int) -> bytes:
        if self.sequence > frames.MAX_SEQUENCE:
            # A number is never used twice with one boot count, or old frames would pass as new.
            self.boot = self.boot % frames.MAX_BOOT + 1
            self.sequence = frames.CONTINUED
            self.roster.survey.renumber()
        self.sequence += 1
        return frames.header(kind, self.network, self.boot, self.sequence - 1)
