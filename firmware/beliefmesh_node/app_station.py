"""A station that also carries an application's messages. Like its parent, it does no I/O."""

from errno import ENOBUFS

from beliefmesh_core import frames
from beliefmesh_core.fixed import MAX_COST
from beliefmesh_core.frames import ON_BATTERY
from beliefmesh_node.journal import message_fields
from beliefmesh_node.station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Unread messages. Beyond them no receipt is sent, so the sender learns that its message failed.
_MAX_INBOX = 32


class AppStation(Station):
    def __init__(self, *arguments: "Any") -> None:
        """Takes the arguments of `Station`, with settings that have `app`."""
        super().__init__(*arguments)
        assert self.node.courier
        self.courier = self.node.courier
        self.inbox: list[tuple[bytes, bytes]] = []  # sender and data
        self.outcomes: list[tuple[int, bool]] = []  # ticket, and whether it was delivered

    def receive(self, now: int, mac: bytes, frame: "bytes | bytearray", rssi: int) -> None:
        if len(self.inbox) >= _MAX_INBOX and len(frame) > 1 and frame[1] == frames.DATA:
            self.counters["ignored"] += 1
        else:
            super().receive(now, mac, frame, rssi)
            self._collect(now)

    def tick(self, now: int) -> "list[tuple[bytes, bytes]]":
        out = super().tick(now)
        self._collect(now)
        return out

    def send(self, now: int, to: "bytes | None", data: bytes) -> int:
        """Queue a message to a neighbor, or with None to our center. Returns its ticket."""
        links, center, members, bridges = self.held
        if len(data) > frames.MAX_DATA:
            raise ValueError("%d bytes, but a message holds %d" % (len(data), frames.MAX_DATA))
        if to is not None and to != center and to not in links + members + bridges:
            raise ValueError("%s is not a link, bridge, center or member here" % to.hex())
        if to in members and self.node.table.flags[self.node.table.slots[to]] & ON_BATTERY:
            raise ValueError("%s is a battery node, which receives nothing" % to.hex())
        if self.courier.is_full():
            raise OSError(ENOBUFS, "the send queue is full")
        self.journal.input(now, "send", message_fields(to, data))
        return self.courier.send(now, to, bytes(data))

    def set_center_cost(self, now: int, cost: "int | None") -> None:
        """Change what being a center costs, in fixed point; None refuses the role."""
        if cost is not None:
            if cost < 0:
                raise ValueError("a center's cost cannot be negative")
            cost = min(cost, MAX_COST)
        self.journal.input(now, "cost", "-" if cost is None else str(cost))
        self.node.set_center_cost(now, cost)

    def _collect(self, now: int) -> None:
        courier = self.courier
        while courier.finished:
            ticket, delivered, own_data = courier.finished.pop(0)
            if own_data is not None:
                delivered = len(self.inbox) < _MAX_INBOX
                if delivered:
                    courier.arrived.append((self.node.mac, own_data))
            self.outcomes.append((ticket, delivered))
        while courier.arrived:
            sender, data = courier.arrived.pop(0)
            self.inbox.append((sender, data))
            self.journal.log(now, "data", message_fields(sender, data))
