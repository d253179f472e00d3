"""Carries the application's messages to a neighbor, one at a time and at most once.

A message is sent again until its receipt comes, always to the same neighbor and under the same
ticket, which the receiver remembers. If every receipt is lost, a message that arrived is reported
as failed; one reported as delivered has always arrived.
"""

from beliefmesh_core import frames
from beliefmesh_core.ticks import after, since
from beliefmesh_node.dice import Dice
from beliefmesh_node.neighbors import NOBODY, Neighbors

_TO_CENTER = bytes(6)
_MAX_QUEUE = 8
_TRIES = 16  # with 30% lost each way, all fail once in 50,000 messages
_RETRY_MS = 30  # to twice that: longer than a round trip through two busy nodes
# A receipt that does not come may be one of many, so the pauses double.
_TRIES_AT_ONE_PACE = 2
_DOUBLINGS = 3
_MOST_RECEIPTS = 8  # at once: the radio's own queue is short
_CENTER_POLL_MS = 100
_CENTER_POLLS = 50  # a node that has lost its center has another within these 5 s


class Courier:
    def __init__(self, table: Neighbors, mac: bytes, dice: Dice) -> None:
        self.table = table
        self.mac = mac
        self.dice = dice
        self.queue: list[bytes] = []  # destination, ticket and data; the first is under way
        self.receipts: list[bytes] = []  # destination and ticket
        self.last_ticket = table.columns.new("i")
        self.ticket = 0
        self.slot = NOBODY  # where the first message is going, once it has been sent
        self.tries = 0
        self.due_at = 0
        # What happened, for the driver to take: (ticket, delivered, data if it was to ourselves).
        self.finished: list[tuple[int, bool, bytes | None]] = []
        self.arrived: list[tuple[bytes, bytes]] = []

    def is_full(self) -> bool:
        return len(self.queue) >= _MAX_QUEUE

    def send(self, now: int, to: "bytes | None", data: bytes) -> int:
        """Queue a message to a neighbor, or with None to our center. Returns its ticket."""
        self.ticket = self.ticket % frames.MAX_SEQUENCE + 1
        if not self.queue:
            self.due_at = now
        self.queue.append((to or _TO_CENTER) + frames.put24(self.ticket) + data)
        return self.ticket

    def hear(self, now: int, slot: int, kind: int, ticket: int, data: bytes) -> None:
        if kind == frames.RECEIPT:
            if slot == self.slot and ticket == frames.get24(self.queue[0], 6):
                self._finish(now, True)
            return
        mac = self.table.macs[slot]
        receipt = mac + frames.put24(ticket)
        if receipt not in self.receipts:
            self.receipts.append(receipt)
        if ticket != self.last_ticket[slot]:
            self.last_ticket[slot] = ticket
            self.arrived.append((mac, data))

    def abandon(self, now: int, slot: int) -> None:
        """The neighbor is gone or has rebooted, so it could no longer tell a repeat."""
        if slot == self.slot:
            self._finish(now, False)

    def wait(self, now: int, longest: int) -> int:
        if self.receipts:
            return 0
        return max(min(since(self.due_at, now), longest), 0) if self.queue else longest

    def tick(self, now: int, center: "bytes | None") -> "list[tuple[bytes, int, bytes]]":
        """The destination, kind and body of each frame to send now."""
        out = [
            (receipt[:6], frames.RECEIPT, receipt[6:]) for receipt in self.receipts[:_MOST_RECEIPTS]
        ]
        del self.receipts[:_MOST_RECEIPTS]
        if not self.queue or since(now, self.due_at) < 0:
            return out
        if self.slot == NOBODY:
            self._address(now, center)
        if self.slot != NOBODY:
            if self.tries == _TRIES:
                self._finish(now, False)
            else:
                pause = _RETRY_MS << min(self.tries // _TRIES_AT_ONE_PACE, _DOUBLINGS)
                self.tries += 1
                self.due_at = after(now, pause + self.dice.below(pause))
                out.append((self.table.macs[self.slot], frames.DATA, self.queue[0][6:]))
        return out

    def _address(self, now: int, center: "bytes | None") -> None:
        to = center if self.queue[0][:6] == _TO_CENTER else self.queue[0][:6]
        if to is None and self.tries < _CENTER_POLLS:
            self.tries += 1
            self.due_at = after(now, _CENTER_POLL_MS)
        elif to == self.mac:
            self._finish(now, True, self.queue[0][9:])
        elif to in self.table.slots and self.table.is_active(self.table.slots[to]):
            self.slot = self.table.slots[to]
            self.tries = 0
        else:
            self._finish(now, False)

    def _finish(self, now: int, delivered: bool, own_data: "bytes | None" = None) -> None:
        self.finished.append((frames.get24(self.queue.pop(0), 6), delivered, own_data))
        self.slot = NOBODY
        self.tries = 0
        self.due_at = now
