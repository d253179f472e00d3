"""The neighbor table: a slot for each node in earshot, and the columns that all concerns share."""

from binascii import unhexlify

from beliefmesh_core.columns import Columns
from beliefmesh_core.fixed import MAX_NEIGHBORS
from beliefmesh_core.frames import BUSY, FORMING, KNOWN
from beliefmesh_node.dice import scramble

NOBODY = -1
# After this long a slot may go to another board, or its board may start counting anew, as after an
# erased flash. By then the old neighbor has long stopped reading the slot.
STALE_MS = 60000


def short_name(mac: bytes) -> int:
    """Names a third node in a claim."""
    return mac[4] << 8 | mac[5]


def _other_name(mac: bytes) -> int:
    """For nodes that share a short name. To one that sees no clash, it names nobody."""
    return scramble(mac) & 0xFFFF


class Neighbors:
    def __init__(self, listed: "dict[str, list[int]] | None", mac: bytes) -> None:
        """`listed` fixes the neighbors and their numbers; None leaves the table open to all."""
        columns = self.columns = Columns(0)
        if len(listed or ()) > MAX_NEIGHBORS:
            raise ValueError("a node holds at most %d neighbors" % MAX_NEIGHBORS)
        self.mac = mac
        self.own_name = short_name(mac)
        self.macs: list[bytes] = []
        self.slots: dict[bytes, int] = {}
        self.active = b""  # the slots of trusted neighbors on usable links
        self.ready = b""  # those that have finished forming, so that their claims can be acted on
        self.calm = True  # none is busy with a move
        self.reseated = False  # for the driver to take: the last frame was of a new board or boot
        self.name = columns.new("H")
        self.weight = columns.new("i")  # 0 while the link is unrated or not usable
        self.cost = columns.new("i")
        self.boot = columns.new("H")  # of the newest frame heard
        self.sequence = columns.new("i")
        self.seen_at = columns.new("i")  # when that was
        self.alive_at = columns.new("i")  # when it last showed that it hears us too
        self.crowd = columns.new("B")  # how many it hears
        self.flags = columns.new("B")  # from its last claim
        self.heard = columns.new("B")  # its marks on us
        self.said = columns.new("B")  # our marks on it
        for slot, name in enumerate(sorted(listed or ())):
            self.seat(slot, unhexlify(name))
            if listed:
                self.weight[slot], self.cost[slot] = listed[name]

    def seat(self, slot: int, mac: bytes) -> None:
        """Give the next free slot, or one that is no longer needed, to `mac`."""
        if slot == len(self.macs):
            self.macs.append(mac)
            self.columns.grow()
        else:
            del self.slots[self.macs[slot]]
            self.macs[slot] = mac
        self.slots[mac] = slot
        self.boot[slot] = self.sequence[slot] = self.weight[slot] = 0
        self.name[slot] = short_name(mac)
        for other, other_mac in enumerate(self.macs):
            if other_mac[5] == mac[5] and other_mac[4] == mac[4] and other != slot:
                self.name[slot], self.name[other] = _other_name(mac), _other_name(other_mac)
        if short_name(mac) == short_name(self.mac):
            self.name[slot], self.own_name = _other_name(mac), _other_name(self.mac)

    def is_active(self, slot: int) -> int:
        return self.said[slot] & KNOWN

    def set_active(self, slot: int, active: bool) -> None:
        """Start or end working with a neighbor. Either way, all claims on both sides lapse."""
        self.said[slot] = KNOWN if active else 0
        self.heard[slot] = self.flags[slot] = 0
        slots = bytearray()
        for each, marks in enumerate(self.said):
            if marks:
                slots.append(each)
        self.active = bytes(slots)

    def take_stock(self) -> None:
        """Bring `ready` and `calm` up to date, once for all of a beat's decisions."""
        heard, flags = self.heard, self.flags
        ready = bytearray()
        busy = 0
        for slot in self.active:
            busy |= flags[slot]
            if heard[slot] and not flags[slot] & FORMING:
                ready.append(slot)
        self.ready, self.calm = bytes(ready), not busy & BUSY

    def agreed(self, ours: int, theirs: int) -> "list[int]":
        """The neighbors that we mark with `ours` and that mark us with `theirs`."""
        said, heard = self.said, self.heard
        found = []
        for slot in self.active:
            if said[slot] & ours and heard[slot] & theirs:
                found.append(slot)
        return found

    def mark(self, asking: int, chosen: int, granting: int, grants: bool) -> None:
        """Mark `chosen` alone as `asking`, and if we grant at all, those that ask as `granting`."""
        said, heard = self.said, self.heard
        others = ~(asking | granting)
        for slot in self.active:
            said[slot] = said[slot] & others | (granting if grants and heard[slot] & asking else 0)
        if chosen != NOBODY and said[chosen]:
            said[chosen] |= asking
