"""Where packets leave the network: what a gateway and its host say to each other. It does no I/O.

The gateway writes each packet as a line with a key, and holds it until the host has sent that key
back. While the host is away, statuses make room for readings. If that lasts and the gateway is
full, it withdraws its route, so that another gateway can take over.
"""

from binascii import b2a_base64, crc32

from beliefmesh_core import packets
from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_node.routes import AT_GATEWAY, NO_ROUTE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.station import Station

_LOOK_MS = 500  # a packet that is the oldest at two looks is written again, with all behind it
_LOOKS_AWAY = 4
_LOOKS_GONE = 30
_KEY = 8


class Outlet:
    def __init__(self, station: "Station", now: int) -> None:
        assert station.node.relay
        self.journal = station.journal
        self.relay = station.node.relay
        self.queue = self.relay.backlog.packets
        self.written = 0  # how many of those are on their way to the host
        self.oldest = b""
        self.look_at = now
        self.looks = 0  # with packets waiting, since the host last answered
        self.typed = b""
        self.must_greet = True
        self._serve(now, AT_GATEWAY, self.relay.stamp[-1])  # a reboot calls the roll

    def has_line(self, now: int) -> bool:
        if since(now, self.look_at) >= 0:
            self._look(now)
        return self.must_greet or self.written < len(self.queue)

    def line(self, now: int) -> str:
        """The next line for the host, if there is one."""
        if self.must_greet:
            self.must_greet = False
            text = b"node %d %s" % (self.journal.boot, self.journal.identity.encode())
        elif self.written < len(self.queue):
            packet = self.queue[self.written]
            self.written += 1
            aged = b2a_base64(packets.hopped(packet, 0, now), newline=False)
            text = b"%s %s" % (_key(packet), aged)
        else:
            return ""
        return (b"@bg %s *%08x\n" % (text, crc32(text))).decode()

    def obey(self, now: int, character: bytes) -> None:
        """Take in one byte from the host."""
        if character == b"?":
            self.must_greet = True
        elif character == b"!":
            self.looks = 0
            self._serve(now, AT_GATEWAY, (self.relay.routes.roll + 1) & 0xFF)
        elif character != b"\n":
            self.typed = (self.typed + character)[-_KEY:]
        else:
            for place in range(len(self.queue)):
                if _key(self.queue[place]) == self.typed:
                    self.looks = 0
                    self._release(now, place)
                    break

    def _look(self, now: int) -> None:
        self.look_at = after(now, _LOOK_MS)
        queue, routes = self.queue, self.relay.routes
        self.looks = (self.looks + bool(queue)) & MASK
        if self.looks > _LOOKS_AWAY:
            for place in range(len(queue) - 1, -1, -1):
                if queue[place][packets.KIND_AT] != packets.READING:
                    self._release(now, place)
        if queue and queue[0] is self.oldest:
            self.written, self.oldest = 0, b""
        else:
            self.oldest = queue[0] if queue else b""
        is_gone = self.looks > _LOOKS_GONE and not self.relay.backlog.has_room()
        if is_gone == bool(routes.route):
            self._serve(now, NO_ROUTE if is_gone else AT_GATEWAY, routes.roll)

    def _release(self, now: int, place: int) -> None:
        self.written -= place < self.written
        self.journal.input(now, "release", str(place))
        self.relay.release(now, place)

    def _serve(self, now: int, route: int, roll: int) -> None:
        self.journal.input(now, "serve", "%d %d" % (route, roll))
        self.relay.serve(now, route, roll)


def _key(packet: bytes) -> bytes:
    return b"%08x" % crc32(packet[: packets.IDENTITY])
