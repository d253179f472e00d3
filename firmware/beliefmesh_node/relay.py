"""Carries packets toward a gateway: the node's own, and those of the nodes behind it.

The node offers its parent the oldest packets, as many as fit into a frame, and repeats that under
one ticket until a receipt says how many were taken. It drops nothing that it has taken itself, so
a full queue pushes back, hop by hop, as far as `publish`. If the parent changes while a receipt is
due, a packet may go both ways, and the host drops the repeat.

An offer and its receipt each carry their sender's route. A node takes packets only from one that
is further out, so none goes round a loop, and the receipt ends the loop.
"""

from struct import pack

from beliefmesh_core import frames, packets
from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_node.backlog import Backlog
from beliefmesh_node.neighbors import NOBODY
from beliefmesh_node.routes import FARTHEST, Routes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.dice import Dice
    from beliefmesh_node.roster import Roster

MOST_WAITING = 4  # readings of the node's own
_PUBLISH_MS = 10000  # in which a network forms, or finds its way around a death
_RETRY_MS = 35  # to twice that: longer than a round trip through two busy nodes
_TRIES_AT_ONE_PACE = 3
_DOUBLINGS = 3
_REFUSED_MS = 100  # to twice that, and so within a round of the parent's backlog
_EAGER_REFUSALS = 40  # then the way is blocked for longer, as by a gateway with no host
_BLOCKED_MS = 1000
_LEAST = {
    frames.ADVERT: frames.ADVERT_END,
    frames.TAKEN: frames.ADVERT_END + 4,
    frames.OFFER: frames.OFFER_HEAD,
}


class Relay:
    def __init__(self, roster: "Roster", is_gateway: bool, dice: "Dice", now: int) -> None:
        self.table = roster.table
        self.is_gateway = is_gateway
        self.dice = dice
        self.routes = Routes(roster, dice, now)
        self.backlog = Backlog(now)
        self.wake_at = now
        # What each neighbor offered last: its ticket, and how many were taken.
        self.taken = self.table.columns.new("i")
        self.receipts = b""  # the slots that are owed one
        # The offer under way.
        self.slot = NOBODY
        self.ticket = self.offered = self.tries = self.refusals = 0
        self.due_at = now
        # The node's own packets. Only its first reading is in the backlog.
        self.stamp = b""
        self.status = b""
        self.waiting: list[bytes] = []  # each a time and data
        self.reading = b""
        self.may_have_left = False
        self.published = self.refused = 0
        self.finished: list[bool] = []  # for the driver to take: how each reading went, in order

    def publish(self, now: int, data: bytes) -> None:
        self.waiting.append(pack(">I", now) + data)
        self.wake_at = now

    def report(self, now: int, status: bytes) -> None:
        """Send a part of a status, which is a whole packet."""
        self.status = status
        self.wake_at = now

    def release(self, now: int, place: int) -> None:
        """At a gateway: the packet at this place of the backlog is no longer needed."""
        self.backlog.packets.pop(place)
        if self.waiting or self.status:
            self.wake_at = now

    def serve(self, now: int, route: int, roll: int) -> None:
        """At a gateway: what to advertise."""
        self.routes.take(now, route)
        self.routes.call_roll(now, roll)
        self.wake_at = now

    def can_read(self, payload: bytes) -> "bool | None":
        """None for a kind of frame that is not the relay's."""
        least = _LEAST.get(payload[1])
        return len(payload) >= least if least else None

    def hear(self, now: int, slot: int, payload: bytes) -> None:
        kind, routes = payload[1], self.routes
        route = payload[frames.HEADER] << 8 | payload[frames.HEADER + 1]
        if kind == frames.OFFER:
            if route < FARTHEST:  # else it is a sleeper's
                routes.theirs[slot] = route
            self._take(now, slot, payload, 0 < routes.route < route)
        elif routes.hear(now, slot, route, payload[frames.HEADER + 2]):
            self.wake_at = now
        if kind == frames.TAKEN and slot == self.slot:
            self._hear_receipt(now, payload)

    def forget(self, now: int, slot: int) -> None:
        """The neighbor is gone or has rebooted."""
        self.routes.theirs[slot] = self.taken[slot] = 0
        if slot == self.slot:
            self._withdraw(now)

    def wait(self, now: int, longest: int) -> int:
        return max(min(since(self.wake_at, now), longest), 0)

    def tick(self, now: int) -> "list[tuple[bytes, int, bytes]]":
        """The destination, kind and body of each frame to send now."""
        routes, macs = self.routes, self.table.macs
        routes.choose(now, self.is_gateway)
        if self.slot not in (NOBODY, routes.parent):
            self._withdraw(now)
        self._queue_own(now)
        advert = routes.advert()
        out = []
        for slot in self.receipts:
            out.append((macs[slot], frames.TAKEN, advert + pack(">I", self.taken[slot])))
        self.receipts = b""
        if routes.is_due(now):
            out.append((frames.BROADCAST, frames.ADVERT, advert))
        wait = routes.wait(now)
        if self.backlog.packets and routes.parent != NOBODY:
            if since(now, self.due_at) >= 0:
                out.append((macs[routes.parent], frames.OFFER, self._offer(now)))
            wait = min(wait, since(self.due_at, now))
        else:
            self.due_at = now
            if self.waiting or self.status:
                wait = min(wait, 2 * _REFUSED_MS)
        self.wake_at = after(now, wait)
        return out

    def _take(self, now: int, slot: int, payload: bytes, is_behind: bool) -> None:
        ticket = frames.get24(payload, frames.HEADER + 2)
        if ticket != self.taken[slot] >> frames.COUNT_BITS:
            count, at = 0, frames.OFFER_HEAD
            while is_behind and at < len(payload):
                packet = bytes(payload[at + 1 : at + 1 + payload[at]])
                is_whole = packets.HEAD <= len(packet) == payload[at]
                if not (is_whole and self._admit(now, packets.hopped(packet, 1, now))):
                    break
                count, at = count + 1, at + 1 + len(packet)
            self.taken[slot] = ticket << frames.COUNT_BITS | count
        if bytes((slot,)) not in self.receipts:
            self.receipts += bytes((slot,))
        self.wake_at = now

    def _admit(self, now: int, packet: bytes) -> bool:
        queue = self.backlog.packets
        fixed = len(queue) if self.is_gateway else 0 if self.slot == NOBODY else self.offered
        if not self.backlog.admit(now, packet, fixed):
            return False
        if queue[0] is packet:  # it has passed whatever the parent refused
            self.refusals, self.due_at = 0, now
        return True

    def _offer(self, now: int) -> bytes:
        if self.slot == NOBODY:
            self.slot = self.routes.parent
            self.ticket = self.ticket % frames.MAX_SEQUENCE + 1
            # Asking a full parent again and again must not fill the air.
            self.offered = 1 if self.refusals else len(self.backlog.packets)
        body = self.routes.advert()[:2] + frames.put24(self.ticket)
        for count, packet in enumerate(self.backlog.packets[: self.offered]):
            if len(body) + len(packet) >= frames.MAX_BODY:
                self.offered = count
                break
            body += bytes((len(packet),)) + packets.hopped(packet, 0, now)
        pause = _RETRY_MS << min(self.tries // _TRIES_AT_ONE_PACE, _DOUBLINGS)
        self.tries = min(self.tries + 1, _TRIES_AT_ONE_PACE * _DOUBLINGS)
        self.due_at = after(now, pause + self.dice.below(pause))
        return body

    def _hear_receipt(self, now: int, payload: bytes) -> None:
        receipt = int.from_bytes(payload[frames.ADVERT_END : frames.ADVERT_END + 4], "big")
        count, queue = receipt - (self.ticket << frames.COUNT_BITS), self.backlog.packets
        if not 0 <= count <= self.offered:
            return
        if self.reading in queue[:count]:
            self._finish(True)
        del queue[:count]
        self.refusals = 0 if count else min(self.refusals + 1, _EAGER_REFUSALS)
        pause = min(_RETRY_MS << min(self.refusals, 2), _REFUSED_MS)
        pause = _BLOCKED_MS if self.refusals == _EAGER_REFUSALS else pause
        self.due_at = now if count == self.offered else after(now, pause + self.dice.below(pause))
        self.slot, self.tries = NOBODY, 0
        if queue or self.waiting or self.status:
            self.wake_at = now if count else self.due_at

    def _withdraw(self, now: int) -> None:
        """Give up on the receipt. What was offered may or may not have been taken."""
        self.may_have_left |= self.reading in self.backlog.packets[: self.offered]
        self.slot, self.tries, self.refusals, self.due_at = NOBODY, 0, 0, now

    def _queue_own(self, now: int) -> None:
        backlog, waiting = self.backlog, self.waiting
        while waiting and (now - _born(waiting[0])) & MASK >= _PUBLISH_MS:
            if self.reading:
                if self.slot != NOBODY:
                    self._withdraw(now)
                backlog.packets.remove(self.reading)
            self._finish(False)
        if not (self.routes.route or self.is_gateway):
            return
        if self.status and self._admit(now, self.status):
            self.status = b""
        while waiting and not self.reading:
            if self.published == frames.MAX_SEQUENCE:
                self.published, self.stamp = 0, packets.next_stamp(self.stamp)
            head = packets.head(self.stamp, self.published + 1, packets.READING, _born(waiting[0]))
            reading = head + waiting[0][4:]
            if not self._admit(now, reading):
                return
            self.reading = reading
            if self.is_gateway:
                self._finish(True)

    def _finish(self, taken: bool) -> None:
        """A reading that surely never left leaves its number to the next, and so no gap."""
        self.published += taken or self.may_have_left
        self.refused = (self.refused + (not taken)) & MASK
        self.waiting.pop(0)
        self.finished.append(taken)
        self.reading, self.may_have_left = b"", False


def _born(entry: bytes) -> int:
    return int.from_bytes(entry[:4], "big")
