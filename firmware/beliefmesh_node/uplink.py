"""A station's way to the gateway: it hands the relay readings and statuses, and logs that it did.

A status says what the node holds and how it rates its links, which is all that a verdict needs. It
goes out soon after a change, once a minute, and when a gateway calls the roll.
"""

from binascii import crc32
from errno import ENOBUFS
from struct import pack

from beliefmesh_core import frames, packets
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.packets import STATUS_EVERY_MS
from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_node.dice import Dice
from beliefmesh_node.neighbors import NOBODY
from beliefmesh_node.relay import MOST_WAITING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.settings import Settings
    from beliefmesh_node.station import Station

_GATHER_MS = 2000  # one change brings others
_LEAST_PAUSE_MS = 5000
# Answers to a roll call are spread out, the more the further from the gateway.
_ROLL_MS_FOR_A_HOP = 800
_ROLL_HOPS = 10


class Uplink:
    def __init__(self, station: "Station", settings: "Settings", now: int) -> None:
        assert station.node.relay
        self.station = station
        self.relay = station.node.relay
        self.name = settings.name.encode()
        self.b = settings.b
        self.dice = Dice(station.node.mac)  # the node's own must roll alike in replay
        self.number = self.part = self.roll = self.checksum = self.noticed = 0
        self.unsent = b""  # the rest of a status
        self.sent_at = after(now, -_LEAST_PAUSE_MS)
        self.due_at = self.look_at = now
        self.is_looking = False

    def begin(self, now: int, chance: bytes) -> None:
        """Call this first, with two random bytes."""
        node = self.station.node
        self.relay.stamp = node.mac + pack(">H", node.boot) + chance
        self.station.journal.input(now, "stamp", self.relay.stamp.hex())

    def hops(self) -> "int | None":
        route = self.relay.routes.route
        return route & 0xFF if route else None

    def publish(self, now: int, data: bytes) -> None:
        """Queue a reading. The relay's `finished` will say how it went."""
        if len(self.relay.waiting) >= MOST_WAITING:
            raise OSError(ENOBUFS, "earlier readings are still waiting for the network")
        self.station.journal.input(now, "publish", data.hex() or "-")
        self.relay.publish(now, data)

    def tick(self, now: int) -> None:
        relay, routes, node = self.relay, self.relay.routes, self.station.node
        if not routes.route or node.choices.sweeps:
            self.look_at = after(now, _GATHER_MS)
            if since(self.due_at, now) < _LEAST_PAUSE_MS:
                self.due_at = after(now, _LEAST_PAUSE_MS)
            return
        if routes.roll != self.roll:
            self.roll = routes.roll
            spread = _ROLL_MS_FOR_A_HOP * min(routes.route & 0xFF, _ROLL_HOPS)
            if self.number:  # else its first is about to go
                self.due_at = after(now, min(self.dice.below(spread), since(self.due_at, now)))
        if node.revision != self.noticed and not self.is_looking:
            self.is_looking = True
            pause = _LEAST_PAUSE_MS - ((now - self.sent_at) & MASK)
            self.look_at = after(now, max(pause, _GATHER_MS))
        if relay.status:
            return
        is_due = since(now, self.due_at) >= 0
        if not self.unsent and (is_due or (self.is_looking and since(now, self.look_at) >= 0)):
            self.noticed, self.is_looking = node.revision, False
            self._compose(now, is_due)
        if self.unsent:
            data, self.unsent = self.unsent[: packets.MAX_PART], self.unsent[packets.MAX_PART :]
            kind = packets.STATUS + self.part + (0 if self.unsent else packets.LAST_PART)
            self.part += 1
            status = packets.head(relay.stamp, self.number, kind, self.sent_at) + data
            self.station.journal.input(now, "status", status.hex())
            relay.report(now, status)

    def _compose(self, now: int, is_due: bool) -> None:
        relay, node = self.relay, self.station.node
        centers = node.choices.centers
        flags = packets.MEASURED if node.measured else 0
        if centers:
            flags |= packets.HAS_CENTERS | (packets.IS_CENTER if centers.is_open else 0)
        opening = centers.opening if centers else INFINITE
        # A death gives half a site new parents, which is no reason for all of it to report at once.
        checksum = crc32(self._entries(NOBODY), flags << 24 | opening) & MASK
        if checksum == self.checksum and not is_due:
            return
        is_routine = (
            checksum == self.checksum and (now - self.sent_at) & MASK > STATUS_EVERY_MS // 5
        )
        self.checksum, self.sent_at, self.part = checksum, now, 0
        self.number = self.number % frames.MAX_SEQUENCE + 1
        # Many nodes report one change together, and must not stay in step after it.
        early_ms = self.dice.below(STATUS_EVERY_MS // 16) * (1 if is_routine else 12)
        self.due_at = after(now, STATUS_EVERY_MS - early_ms)
        counts = relay.published, relay.refused, self.station.counters.get("heap", 0)
        hops = relay.routes.route & 0xFF
        head = pack(
            packets.STATUS_HEAD, flags, self.b, hops, opening, *(counts + (len(self.name),))
        )
        self.unsent = head + self.name + self._entries(relay.routes.parent)

    def _entries(self, parent: int) -> bytes:
        node = self.station.node
        table = node.table
        links, center, members, bridges = node.held()
        entries = bytearray()
        for slot in table.active:
            mac = table.macs[slot]
            marks = (
                packets.LINK * (mac in links)
                | packets.CENTER * (mac == center)
                | packets.MEMBER * (mac in members)
                | packets.BRIDGE * (mac in bridges)
                | packets.PARENT * (slot == parent)
                | (packets.BATTERY if table.flags[slot] & frames.ON_BATTERY else 0)
            )
            entries += mac + pack(">I", marks << 24 | table.weight[slot])
            if not node.measured:
                entries += frames.put24(table.cost[slot])
        return bytes(entries)
