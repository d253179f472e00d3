"""The node: handed frames and the time, it hands back frames and its next wake-up.

It does no I/O, reads no clock and holds no key, so a board, the simulator and replay all drive this
same code. Frames carry state, not commands: each claim says all that its sender wants of each
neighbor. A lost one is made good by the next, so the only timers decide when to say it again: every
beat while an answer is due, at doubling pauses after a change, and rarely once all is still.
"""

from beliefmesh_core import frames
from beliefmesh_core.fixed import INFINITE, MAX_NEIGHBORS
from beliefmesh_core.frames import ASK, BRIDGE, BRIDGED, JOIN, KNOWN, MEMBER, PROBE, WANT
from beliefmesh_core.ticks import after, since
from beliefmesh_node.choices import Choices
from beliefmesh_node.dice import Dice
from beliefmesh_node.liveness import Liveness
from beliefmesh_node.neighbors import NOBODY, Neighbors
from beliefmesh_node.pacing import Trickle, beat_ms
from beliefmesh_node.settings import Settings
from beliefmesh_node.survey import Survey, same

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from beliefmesh_core.frames import ClaimBody, SurveyBody
    from beliefmesh_node.bridges import Bridges
    from beliefmesh_node.courier import Courier

    Held = tuple[tuple[bytes, ...], bytes | None, tuple[bytes, ...], tuple[bytes, ...]]

# Why `receive` refused a frame. Such a frame has changed nothing.
MALFORMED, REPLAYED, IGNORED = -1, -2, -3

_REVIEW_MS = 20000
# After this long a slot may go to another board, or its board may start counting anew, as after an
# erased flash. By then the old neighbor has long stopped reading the slot.
_STALE_MS = 60000
_WRAP_WINDOW = 1 << 16  # a boot counter that goes up this near the last number is no reboot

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
        self.dice = Dice(mac + ("%d %d" % (settings.seed, boot)).encode())
        table = self.table = Neighbors(settings.neighbors)
        self.survey = Survey(table, settings.neighbors is None)
        self.liveness = Liveness(table)
        self.choices = Choices(table, settings, mac, self.dice)
        # The optional parts are imported only where they are used, to spare the heap.
        self.bridges: Bridges | None = None
        self.courier: Courier | None = None
        if settings.connect:
            from beliefmesh_node import bridges

            self.bridges = bridges.Bridges(table, mac)
        if settings.app:
            from beliefmesh_node import courier

            self.courier = courier.Courier(table, mac, self.dice)
        self.least_crowd = settings.crowd
        self.beat = beat_ms(max(settings.crowd, len(table.macs)))
        self.beat_at = after(now, self.dice.below(self.beat))
        self.trickle = Trickle(self.dice, now)
        self.review_at = after(now, _REVIEW_MS)
        self.stirred = False  # there is news to decide on
        self.last_claim = b""
        self.revision = 0  # changes whenever `held` may have changed
        self.lost: list[tuple[bytes, int, int, int]] = []  # for the driver to take and log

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
        table = self.table
        slot = table.slots.get(mac, NOBODY)
        if slot == NOBODY or boot != table.boot[slot] or sequence <= table.sequence[slot]:
            slot = self._admit(now, mac, slot, boot)
            if slot < 0:
                return slot
        table.sequence[slot] = sequence
        table.seen_at[slot] = now
        if kind == frames.CLAIM or kind == frames.SURVEY:
            table.crowd[slot] = min(body[1], MAX_NEIGHBORS)
            if self.survey.hear_presence(slot, body[0], rssi, self.sequence):
                self._regroup(now, slot, 0)
            if kind == frames.SURVEY:
                self._hear_survey(now, slot, payload, body)
            elif table.said[slot]:
                self._hear_claim(now, slot, body)
        elif table.said[slot]:
            table.alive_at[slot] = now
            if kind == frames.BELIEF:
                self.choices.hear_belief(slot, body)
            elif self.courier:
                self.courier.hear(now, slot, kind, *body)
        return slot

    def wait(self, now: int) -> int:
        """Milliseconds until `tick` is due."""
        wait = since(self.beat_at, now)
        urgent = self.courier.wait(now) if self.courier else None
        if urgent is not None and urgent < wait:
            wait = urgent
        return wait if wait > 0 else 0

    def tick(self, now: int) -> "list[tuple[bytes, bytes]]":
        """Do what is due. Returns the destination and payload of each frame to send."""
        out = self._beat(now) if since(now, self.beat_at) >= 0 else []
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
            self._stir(now)

    def _admit(self, now: int, mac: bytes, slot: int, boot: int) -> int:
        """Judge a frame that does not simply follow its sender's last."""
        table = self.table
        if slot == NOBODY:
            slot = self._free_slot(now)
            if slot == NOBODY:
                return IGNORED
            table.seat(slot, mac)
            table.alive_at[slot] = now
        elif boot <= table.boot[slot]:
            if table.is_active(slot) or since(now, table.seen_at[slot]) < _STALE_MS:
                return REPLAYED
        elif table.sequence[slot] > frames.MAX_SEQUENCE - _WRAP_WINDOW:
            table.boot[slot] = boot
            self.survey.echo[slot] = 0
            return slot
        self._drop(now, slot)
        table.boot[slot] = boot
        self.survey.greet(slot, self.sequence)
        if self.courier:
            self.courier.last_ticket[slot] = 0
        self._hurry(now)
        return slot

    def _free_slot(self, now: int) -> int:
        table = self.table
        if not self.survey.meter:
            return NOBODY
        if len(table.macs) < table.capacity:
            return len(table.macs)
        for slot in range(table.capacity):
            if not table.is_active(slot) and since(now, table.alive_at[slot]) >= _STALE_MS:
                return slot
        return NOBODY

    def _hear_survey(self, now: int, slot: int, payload: bytes, body: "SurveyBody") -> None:
        _, _, flags, opening, entries = body
        centers = self.choices.centers
        if centers and not self.survey.meter and same(opening, centers.opening):
            self.choices.opening_is_tied = True
        for at in entries:
            if payload.startswith(self.mac, at):
                self.table.alive_at[slot] = now
                self.survey.hear_entry(slot, payload, at, self.boot)
                self._regroup(now, slot, flags & frames.FORMING)
                return

    def _hear_claim(self, now: int, slot: int, body: "ClaimBody") -> None:
        _, _, flags, numbers, route, marks = body
        table = self.table
        at = self.survey.their_slot[slot]
        heard = marks[at] if at < len(marks) else 0
        if not heard & KNOWN:
            if table.heard[slot]:  # it has given us up
                self._drop(now, slot)
                self.survey.restart(slot, self.sequence)
            else:  # it has yet to get our entry
                self.survey.owe(slot)
            self._hurry(now)
            return
        table.alive_at[slot] = now
        if heard & PROBE or heard & ~table.said[slot] & WANT:
            self.trickle.answer()
            self._hurry(now)
        heard &= ~PROBE
        news = self.choices.hear_claim(slot, numbers)
        if news or heard != table.heard[slot] or flags != table.flags[slot]:
            table.heard[slot], table.flags[slot] = heard, flags
            self._stir(now)
        if self.bridges and self.bridges.hear(slot, route):
            self.trickle.answer()
            self._stir(now)

    def _regroup(self, now: int, slot: int, forming: int) -> None:
        """Bring the table and the choices in line with the handshake."""
        table, survey = self.table, self.survey
        weight = survey.agreed_weight(slot)
        new = not table.is_active(slot)
        if not weight:
            self._drop(now, slot)
        elif new or weight != table.weight[slot]:
            survey.adopt(slot, weight)
            if new:
                table.set_active(slot, True)
            self.liveness.watch(slot, now, survey.is_weak(slot))
            self.choices.add(slot, survey.is_tied(slot), new and forming > 0)
            self._stir(now)
        self._hurry(now)

    def _drop(self, now: int, slot: int) -> None:
        if self.table.is_active(slot):
            self.table.set_active(slot, False)
            if self.courier:
                self.courier.abandon(now, slot)
            self._stir(now)

    def _stir(self, now: int) -> None:
        self.stirred = True
        self._hurry(now)

    def _hurry(self, now: int) -> None:
        """Wake within a beat, at a random point, since all who heard the same news will."""
        if since(self.beat_at, now) > self.beat + self.beat // 4:
            self.beat_at = after(now, self.beat // 8 + self.dice.below(self.beat))

    def _beat(self, now: int) -> "list[tuple[bytes, int, bytes]]":
        table, survey, choices = self.table, self.survey, self.choices
        if since(now, self.review_at) >= 0:
            self._review(now)
        for slot in self.liveness.check(now, self.trickle.is_roused() and not choices.sweeps):
            silence = since(now, table.alive_at[slot])
            self.lost.append((table.macs[slot], table.boot[slot], table.sequence[slot], silence))
            self._drop(now, slot)
            survey.restart(slot, self.sequence, asleep=True)
        out = []
        entries = survey.entries()
        if entries or survey.beacons:
            survey.beacons = max(survey.beacons - 1, 0)
            opening = choices.centers.opening if choices.centers else 0
            body = frames.survey(self._count(), len(table.macs), choices.flags(), opening, entries)
            out.append((frames.BROADCAST, frames.SURVEY, body))
        if choices.sweeps:
            numbers = choices.sweep()
            if numbers:
                out.append((frames.BROADCAST, frames.BELIEF, frames.belief(numbers)))
            self.stirred = self.stirred or not choices.sweeps
        deciding = self.stirred
        if deciding:
            self.stirred = choices.decide()
            if self.bridges and not choices.sweeps and not choices.patience:
                self.stirred = self.bridges.confirm() or self.stirred
            self.revision = (self.revision + 1) & 0xFFFF
        awaited = self._awaited()
        probed = [slot for slot in table.active if slot in awaited or self.liveness.probes[slot]]
        body = self._claim(now, deciding, bool(awaited), probed)
        if body:
            out.append((frames.BROADCAST, frames.CLAIM, body))
        self._schedule(now, bool(self.stirred or probed or choices.sweeps or survey.unfinished()))
        return out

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

    def _claim(self, now: int, decided: bool, busy: bool, probed: "list[int]") -> bytes:
        """This beat's claim, or nothing if none is due."""
        table, trickle = self.table, self.trickle
        if not (decided or probed or trickle.is_due(now, self.beat)):
            return b""
        marks = table.said[: len(table.macs)]
        flags = self.choices.flags() | (frames.BUSY if busy else 0)
        state = flags, self.choices.numbers(), self.bridges.route if self.bridges else b""
        content = frames.claim(0, 0, *state, bytes(marks))
        if content != self.last_claim and not self.choices.sweeps:
            self.last_claim = content
            trickle.rouse(now, self.beat)
        if not (probed or trickle.is_due(now, self.beat)):
            return b""
        trickle.sent(now, self.beat)
        for slot in probed:
            marks[slot] |= PROBE
        return frames.claim(self._count(), len(table.macs), *state, bytes(marks))

    def _schedule(self, now: int, hurried: bool) -> None:
        table = self.table
        self.beat = beat_ms(max(self.least_crowd, len(table.macs), max(table.crowd or b"\0")))
        wait = self.beat - self.beat // 4 + self.dice.below(self.beat // 2)
        if not hurried:
            wait = max(wait, min(self.trickle.wait(now), self.liveness.next_ms))
        self.beat_at = after(now, wait)

    def _review(self, now: int) -> None:
        """Slow housekeeping."""
        table = self.table
        self.review_at = after(now, _REVIEW_MS)
        for task in self.choices.tasks():
            task.mover.review()
        for slot in range(len(table.macs)):
            if since(now, table.seen_at[slot]) < _REVIEW_MS:
                self.survey.retry(slot, self.sequence)
            for times in (table.seen_at, table.alive_at):
                if since(now, times[slot]) > _STALE_MS:  # or it would wrap, and look recent
                    times[slot] = after(now, -_STALE_MS)

    def _center(self) -> "bytes | None":
        centers = self.choices.centers
        if centers and centers.is_open:
            return self.mac
        confirmed = self.table.agreed(JOIN, MEMBER)
        return self.table.macs[confirmed[0]] if confirmed else None

    def _count(self) -> int:
        self.count = (self.count + 1) & 0xFF
        return self.count

    def _header(self, kind: int) -> bytes:
        if self.sequence > frames.MAX_SEQUENCE:
            # A number is never used twice with one boot count, or old frames would pass as new.
            self.boot = self.boot % frames.MAX_BOOT + 1
            self.sequence = 1
            for slot in range(self.table.capacity):
                self.survey.since[slot] = 1
        self.sequence += 1
        return frames.header(kind, self.network, self.boot, self.sequence - 1)
