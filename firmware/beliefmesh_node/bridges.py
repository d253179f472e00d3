"""Joins the pieces of a split matching with one extra link for each piece but one.

The nodes grow a shortest-path tree from the lowest MAC, in which held links are free and any other
costs the reciprocal of its weight. The cheapest way into a piece spreads through all of it for
nothing, so the tree enters each piece once, and that entry is its bridge.

Within an epoch routes only improve, so they cannot loop or outlive their root. A node whose route
gets worse starts the next epoch, in which all begin again. Bridges stay up meanwhile.

A route is bytes that sort best first: epoch counted downward, root, distance, last bridge, hops.
"""

from struct import pack, unpack_from

from beliefmesh_core.frames import BRIDGE, BRIDGED, WANT
from beliefmesh_node.neighbors import NOBODY, Neighbors, short_name

_FIRST_EPOCH = 1 << 29
_EPOCH = 4
_ROOT_END = _EPOCH + 6
_PATH = ">IHH"
_RECIPROCAL = 1 << 26  # tells the heaviest links apart to 3%
_DEAREST = 1 << 20  # so that 500 bridges in a row add up to a small integer
_FARTHEST = 1 << 29
_STEADY_BEATS = 16  # a route that has stood this long is probably final


class Bridges:
    def __init__(self, table: Neighbors, mac: bytes) -> None:
        self.table = table
        self.mac = mac
        self.route = b""  # none until the node has formed
        self.parent = NOBODY
        self.parent_route = b""
        self.asked = NOBODY  # to be our bridge: the parent, once the route is steady
        self.unsteady = 0

    def hear(self, slot: int, route: bytes) -> bool:
        """Take in a neighbor's route. True if it changes ours, or ours would improve its."""
        if not self.route or not route:
            return False
        if route[:_EPOCH] < self.route[:_EPOCH]:
            self._begin(route[:_EPOCH])
        through = self._extend(route, slot)
        if through < self.route:
            self.route, self.parent, self.parent_route = through, slot, route
            self.unsteady = _STEADY_BEATS
        elif slot == self.parent:
            self.parent_route = route
        return self.unsteady > 0 or self._extend(self.route, slot) < route

    def confirm(self) -> bool:
        """Follow changes of our own links, and mark bridges. True while the route is unsteady."""
        table, parent = self.table, self.parent
        if not self.route:
            self._begin(pack(">I", _FIRST_EPOCH))
        elif parent != NOBODY:
            through = self._extend(self.parent_route, parent) if table.heard[parent] else b"\xff"
            if through > self.route:
                self._begin(pack(">I", max(unpack_from(">I", self.route)[0] - 1, 0)))
            else:
                self.route = through
        if self.unsteady:
            self.unsteady -= 1
        if not self.unsteady:
            needed = self.parent != NOBODY and not self._is_link(self.parent)
            self.asked = self.parent if needed else NOBODY
        elif self.asked != NOBODY and not table.said[self.asked] & BRIDGE:  # it was dropped
            self.asked = NOBODY
        table.mark(BRIDGE, self.asked, BRIDGED, True)
        return self.unsteady > 0

    def held(self) -> "list[bytes]":
        both = self.table.agreed(BRIDGE, BRIDGED) + self.table.agreed(BRIDGED, BRIDGE)
        return [self.table.macs[slot] for slot in set(both) if not self._is_link(slot)]

    def _begin(self, epoch: bytes) -> None:
        self.route = epoch + self.mac + pack(_PATH, 0, 0, 0)
        self.parent = NOBODY
        self.unsteady = _STEADY_BEATS

    def _extend(self, route: bytes, slot: int) -> bytes:
        distance, gate, hops = unpack_from(_PATH, route, _ROOT_END)
        if not self._is_link(slot):
            distance = min(distance, _FARTHEST) + min(
                _RECIPROCAL // self.table.weight[slot], _DEAREST
            )
            gate = short_name(self.mac) ^ short_name(self.table.macs[slot])  # breaks ties
            hops = -1  # counted within a piece, or a better route upstream could look worse here
        return route[:_ROOT_END] + pack(_PATH, distance, gate, min(hops + 1, 0xFFFF))

    def _is_link(self, slot: int) -> int:
        return self.table.said[slot] & self.table.heard[slot] & WANT
