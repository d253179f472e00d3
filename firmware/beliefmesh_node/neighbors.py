"""The neighbor table: a slot for each node in earshot, and the columns that all concerns share."""

from binascii import unhexlify

from beliefmesh_core.columns import Columns
from beliefmesh_core.fixed import MAX_NEIGHBORS
from beliefmesh_core.frames import BUSY, FORMING, KNOWN

NOBODY = -1


def short_name(mac: bytes) -> int:
    """Names a third node in a claim. A clash only misleads an estimate of a move's gain."""
    return mac[4] << 8 | mac[5]


class Neighbors:
    def __init__(self, listed: "dict[str, list[int]] | None") -> None:
        """`listed` fixes the neighbors and their numbers; None leaves the table open to all."""
        columns = self.columns = Columns(0)
        if len(listed or ()) > MAX_NEIGHBORS:
            raise ValueError("a node holds at most %d neighbors" % MAX_NEIGHBORS)
        self.macs: list[bytes] = []
        self.slots: dict[bytes, int] = {}
        self.active = b""  # the slots of trusted neighbors on usable links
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

    def is_active(self, slot: int) -> int:
        return self.said[slot] & KNOWN

    def set_active(self, slot: int, active: bool) -> None:
        """Start or end working with a neighbor. Either way, all claims on both sides lapse."""
        self.said[slot] = KNOWN if active else 0
        self.heard[slot] = self.flags[slot] = 0
        self.active = bytes([each for each in range(len(self.macs)) if self.said[each]])

    def ready(self) -> "list[int]":
        """The neighbors that have finished forming, so that their claims can be acted on."""
        return [slot for slot in self.active if self.heard[slot] and not self.flags[slot] & FORMING]

    def is_calm(self) -> bool:
        return not any(self.flags[slot] & BUSY for slot in self.active)

    def agreed(self, said: int, heard: int) -> "list[int]":
        """The neighbors that we mark with `said` and that mark us with `heard`."""
        return [slot for slot in self.active if self.said[slot] & said and self.heard[slot] & heard]

    def mark_only(self, mark: int, chosen: int) -> None:
        for slot in self.active:
            self.said[slot] = self.said[slot] | mark if slot == chosen else self.said[slot] & ~mark
