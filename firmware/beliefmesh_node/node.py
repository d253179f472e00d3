"""The node: handed frames and the time, it hands back frames and its next wake-up.

It does no I/O, reads no clock and holds no key, so a board, the simulator and replay all drive this
same code. Hearing a frame only notes what it said; all deciding and sending happens on a beat.
"""

from beliefmesh_core import frames
from beliefmesh_core.fixed import INFINITE, MAX_NEIGHBORS
from beliefmesh_core.frames import JOIN, KNOWN, MEMBER, WANT
from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_core.wakes import WAKE_END
from beliefmesh_node.choices import Choices
from beliefmesh_node.claims import Claims
from beliefmesh_node.dice import Dice
from beliefmesh_node.liveness import BURST_MS
from beliefmesh_node.neighbors import NOBODY, Neighbors
from beliefmesh_node.pacing import REVIEW_MS, Pulse, Trickle, is_crowd
from beliefmesh_node.roster import IGNORED, MALFORMED, Roster
from beliefmesh_node.settings import Settings
from beliefmesh_node.survey import ASLEEP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from beliefmesh_node.bridges import Bridges
    from beliefmesh_node.courier import Courier
    from beliefmesh_node.keeper import Keeper
    from beliefmesh_node.relay import Relay

    Held = tuple[tuple[bytes, ...], bytes | None, tuple[bytes, ...], tuple[bytes, ...]]

# Each gives nothing for a frame that it cannot read.
_READERS: "dict[int, Callable[[bytes], Any]]" = {
    frames.SURVEY: frames.is_survey,
    frames.BELIEF: frames.decode_belief,
    frames.CLAIM: frames.claim_numbers,
    frames.DATA: frames.decode_message,
    frames.RECEIPT: frames.decode_message,
}


_LONGEST_HUSH = 5  # beats
_FIRST_RATINGS_MS = 3000  # after boot; reviews count from then


class Node:
    def __init__(self, settings: Settings, mac: bytes, boot: int, now: int) -> None:
        self.mac = mac
        self.network = settings.network
        self.boot = boot
        self.sequence = 1  # of the next frame
        self.count = 0  # of surveys and claims, by which neighbors measure delivery
        self.pace = 0  # the crowd whose beat this board can keep up with, if it is a slow one
        self.hushed = 0  # beats since the last survey or belief
        self.measured = settings.neighbors is None
        dice = Dice(mac + ("%d %d" % (settings.seed, boot)).encode())
        table = self.table = Neighbors(settings.neighbors, mac)
        self.choices = Choices(table, settings, mac, dice)
        # The optional parts are imported only where they are used, to spare the heap.
        self.bridges: Bridges | None = None
        self.courier: Courier | None = None
        if settings.connect and not settings.battery:
            from beliefmesh_node import bridges

            self.bridges = bridges.Bridges(table, mac)
        if settings.app and not settings.battery:
            from beliefmesh_node import courier

            self.courier = courier.Courier(table, mac, dice)
        self.pulse = Pulse(dice, max(settings.crowd, len(table.macs)), now)
        self.roster = Roster(table, self.measured, self.choices, self.pulse, self.courier)
        self.relay: Relay | None = None
        if settings.routing and not settings.battery:
            from beliefmesh_node import relay

            self.relay = self.roster.relay = relay.Relay(self.roster, settings.gateway, dice, now)
        self.keeper: Keeper | None = None
        if settings.sleepers:
            from beliefmesh_node import keeper

            self.keeper = keeper.Keeper(self.roster, dice, now)
        self.claims = Claims(self.roster, self.bridges, Trickle(dice, now))
        self.claims.review(now)
        self.review_at = after(now, _FIRST_RATINGS_MS + REVIEW_MS)
        self.revision = 0  # changes whenever `held` may have changed

    def receive(self, now: int, mac: bytes, payload: bytes, rssi: int) -> int:
        """Take in an authentic frame of our network. Returns the sender's slot, or a refusal."""
        kind = payload[1]
        if kind in _READERS:
            body = _READERS[kind](payload)
        elif kind == frames.WAKE and self.keeper:
            body = len(payload) >= WAKE_END
        elif not self.relay or (body := self.relay.can_read(payload)) is None:
            return IGNORED
        if not body:
            return MALFORMED
        table, roster = self.table, self.roster
        # Every frame comes this way, so the header is read in place.
        boot = payload[4] << 8 | payload[5]
        sequence = payload[6] << 16 | payload[7] << 8 | payload[8]
        slot = table.slots.get(mac, NOBODY)
        if slot == NOBODY or boot != table.boot[slot] or sequence <= table.sequence[slot]:
            slot = roster.admit(now, mac, slot, payload, rssi)
            if slot < 0:
                return slot
        table.sequence[slot] = sequence
        table.seen_at[slot] = now
        if (now - roster.liveness.heard_at) & MASK > BURST_MS:
            roster.liveness.note_burst()
        roster.liveness.heard_at = now
        if kind == frames.CLAIM or kind == frames.SURVEY:
            if not self.measured and roster.standing.count(slot, payload[frames.COUNT_AT]):
                roster.hold_down(now, slot)
            if roster.survey.state[slot] & ASLEEP and not roster.wake(now, slot, payload, rssi):
                return slot
            if payload[frames.CROWD_AT] != table.crowd[slot]:
                roster.note_crowd(slot, payload[frames.CROWD_AT])
            if roster.survey.hear_presence(slot, payload[frames.COUNT_AT], rssi):
                roster.regroup(now, slot, 0)
            if kind == frames.CLAIM:
                if table.said[slot]:
                    self.claims.hear(now, slot, payload, body)
            elif self.mac in payload or not self.measured:  # most are for others, or only beacons
                roster.hear_survey(now, slot, payload, self.boot)
        elif kind == frames.WAKE and self.keeper:
            self.keeper.hear(now, slot, payload, rssi, self.boot)
        elif table.said[slot]:
            table.alive_at[slot] = now
            if kind == frames.BELIEF:
                if len(body) != self.choices.belief_size:
                    roster.shun_for_settings(now, slot)
                elif self.choices.hear_belief(now, slot, body):
                    self.pulse.stir(now)
            elif self.relay and kind > frames.RECEIPT:
                self.relay.hear(now, slot, payload)
            elif self.courier:
                self.courier.hear(now, slot, kind, body[0], body[1])
        return slot

    def wait(self, now: int) -> int:
        """Milliseconds until `tick` is due."""
        wait = (self.pulse.due_at - now) & MASK  # `since`, without the call
        if wait > MASK // 2:
            return 0
        if self.relay:
            wait = self.relay.wait(now, wait)
        if self.keeper:
            wait = self.keeper.wait(now, wait)
        return self.courier.wait(now, wait) if self.courier else wait

    def tick(self, now: int) -> "list[tuple[bytes, bytes]]":
        """Do what is due. Returns the destination and payload of each frame to send."""
        out: list[tuple[bytes, bytes]] = []
        if since(now, self.pulse.due_at) >= 0:
            self._beat(now, out)
        more = self.courier.tick(now, self.held_center()) if self.courier else []
        if self.relay:
            more += self.relay.tick(now)
        if self.keeper:
            more += self.keeper.tick(now, self.sequence)
        for to, kind, body in more:
            out.append((to, self._payload(kind, body)))
        return out

    def held(self) -> "Held":
        """The links, center, members and bridges that the other end has confirmed."""
        table = self.table
        said, heard = table.said, table.heard
        links, members = [], []
        for slot in table.active:
            if said[slot] != KNOWN:
                if said[slot] & heard[slot] & WANT:
                    links.append(table.macs[slot])
                if said[slot] & MEMBER and heard[slot] & JOIN:
                    members.append(table.macs[slot])
        bridges = self.bridges.held() if self.bridges else []
        return _in_order(links), self.held_center(), _in_order(members), _in_order(bridges)

    def held_center(self) -> "bytes | None":
        table, centers = self.table, self.choices.centers
        if not centers or centers.is_open:
            return self.mac if centers else None
        slot = centers.center
        joined = slot != NOBODY and table.said[slot] & JOIN and table.heard[slot] & MEMBER
        return table.macs[slot] if joined else None

    def set_center_cost(self, now: int, cost: "int | None") -> None:
        """Change what being a center costs; None refuses the role."""
        centers = self.choices.centers
        if centers:
            centers.stated = INFINITE if cost is None else cost
            centers.price_opening()
            self.pulse.stir(now)

    def _beat(self, now: int, out: "list[tuple[bytes, bytes]]") -> None:
        roster, choices, pulse, claims = self.roster, self.choices, self.pulse, self.claims
        if since(now, self.review_at) >= 0:
            self._review(now)
        if self.keeper:
            self.keeper.beat(now)
        # While things change nearby, a move could rest on any neighbor, so all are watched.
        stirring = pulse.stirred or choices.rethinking > 0 or claims.trickle.is_roused()
        roster.check(now, stirring and not choices.sweeps)
        crowd = max(min(len(self.table.macs), MAX_NEIGHBORS), self.pace)
        survey = roster.survey
        crowded = is_crowd(len(self.table.macs))
        entries = survey.entries(self.sequence, crowded)
        # A node that is forming speaks up often, in case its first greetings were lost.
        if survey.take_beacon() or entries or (choices.sweeps and self.hushed >= _LONGEST_HUSH):
            opening = choices.centers.opening if choices.centers else 0
            body = frames.survey(self.count, crowd, choices.flags(), opening, entries)
            self._broadcast(frames.SURVEY, body, out)
        if choices.sweeps or choices.rethinking:
            numbers = choices.sweep(now, crowded and survey.pending)
            if numbers:
                self._broadcast(frames.BELIEF, frames.belief(numbers), out)
            pulse.stirred = pulse.stirred or not choices.sweeps
        if pulse.stirred:
            self._decide(now)
        self.hushed = 0 if out else min(self.hushed + 1, _LONGEST_HUSH)
        pulse.eager = bool(
            choices.sweeps
            or choices.rethinking
            or survey.beacons
            or survey.more_beacons
            or survey.pending
        )
        body = claims.compose(now, self.count, crowd)
        if body:
            self._broadcast(frames.CLAIM, body, out)
        busy = pulse.stirred or pulse.eager
        timer_ms = 0 if busy else min(claims.trickle.wait(now), roster.liveness.next_ms)
        pulse.plan(now, max(crowd, roster.crowd), timer_ms)

    def _review(self, now: int) -> None:
        self.review_at = after(now, REVIEW_MS)
        self.roster.review(now)
        if self.keeper:
            self.keeper.review(now)
        for task in self.choices.tasks():
            self.pulse.stirred = task.mover.review() or self.pulse.stirred

    def _decide(self, now: int) -> None:
        choices, pulse = self.choices, self.pulse
        pulse.stirred = choices.decide()
        if self.bridges and not choices.sweeps and not choices.patience:
            pulse.stirred = self.bridges.confirm() or pulse.stirred
        self.claims.review(now)
        self.revision = (self.revision + 1) & 0xFFFF

    def _broadcast(self, kind: int, body: bytes, out: "list[tuple[bytes, bytes]]") -> None:
        if kind != frames.BELIEF:
            self.count = (self.count + 1) & 0xFF
        out.append((frames.BROADCAST, self._payload(kind, body)))

    def _payload(self, kind: int, body: bytes) -> bytes:
        if self.sequence > frames.MAX_SEQUENCE:
            # A number is never used twice with one boot count, or old frames would pass as new.
            self.boot = self.boot % frames.MAX_BOOT + 1
            self.sequence = frames.CONTINUED
            self.roster.survey.renumber()
        self.sequence += 1
        return frames.header(kind, self.network, self.boot, self.sequence - 1) + body


def _in_order(macs: "list[bytes]") -> "tuple[bytes, ...]":
    macs.sort()
    return tuple(macs)
