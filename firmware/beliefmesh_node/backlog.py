"""The packets that wait at a node, in a queue that is bounded and fair.

First come, first served would starve far nodes, which must win a place at every hop. So while room
is short, each origin gets one place in a round. A round is over once no origin that has yet to be
served has asked for a while.

Statuses are long, and come in bunches when the network changes. So they get only half the room, and
let readings pass until they have waited long.
"""

from beliefmesh_core.packets import HEAD, KIND_AT, MAX_PART, STATUS, STATUS_EVERY_MS, time_of
from beliefmesh_core.ticks import MASK, after, since

_ROOM = 1400  # bytes of the heap: 21 readings of 32 bytes, or 5 of the longest
_BYTES_BESIDE_A_PACKET = 16
ROUND_MS = 250  # a neighbor that was refused asks again within this
_PRESSED_MS = 2000
_MOST_SERVED = 256  # bytes: two for each origin
_YIELDING_MS = STATUS_EVERY_MS  # by then the next one is due


class Backlog:
    def __init__(self, now: int) -> None:
        self.packets: list[bytes] = []
        self.served = b""  # the origins of this round, by their short names
        self.pressed_until = self.round_until = now

    def admit(self, now: int, packet: bytes, fixed: int) -> bool:
        """The first `fixed` packets are under way, and keep their places."""
        packets, origin = self.packets, packet[4:6]
        is_short = not self.has_room(_ROOM // 2)
        if is_short and _yields(now, packet):
            return False
        if not 0 < since(self.pressed_until, now) <= _PRESSED_MS:
            self.served = b""
        elif is_short and origin in self.served:
            if 0 < since(self.round_until, now) <= ROUND_MS:
                return False
            self.served = b""
        if origin not in self.served:
            self.round_until = after(now, ROUND_MS)
        if not self.has_room(len(packet)):
            self.pressed_until = after(now, _PRESSED_MS)
            return False
        if origin not in self.served:
            self.served = self.served[-_MOST_SERVED:] + origin
        place = len(packets)
        while packet[KIND_AT] < STATUS and place > fixed and _yields(now, packets[place - 1]):
            place -= 1
        packets.insert(place, packet)
        return True

    def has_room(self, size: int = HEAD + MAX_PART) -> bool:
        packets = self.packets
        return sum(map(len, packets)) + _BYTES_BESIDE_A_PACKET * len(packets) + size <= _ROOM


def _yields(now: int, packet: bytes) -> bool:
    return packet[KIND_AT] >= STATUS and (now - time_of(packet)) & MASK < _YIELDING_MS
