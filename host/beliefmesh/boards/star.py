"""The network that `selftest` runs: a hub and its leaves, whose optimum is known.

A board has heap for one node, not for a network. So the host runs the whole star, and writes a
tape of what the hub heard and when it updated. A board then plays the hub alone from that tape.
The node is deterministic, so a board that computes correctly sends the very same frames.
"""

import struct
from functools import cache
from typing import NamedTuple
from zlib import crc32

from beliefmesh_node import selftest as on_board
from beliefmesh_node.selftest import HUB, KEY, NEIGHBORS, TAPE_ENTRY, leaf_mac, link_numbers
from beliefmesh_node.settings import Settings
from beliefmesh_node.station import Station

_LONGEST_MS = 30_000
_STILL_MS = 1000  # the tape ends once the hub has held the optimum for this long
_DEAR = 900_000  # what it costs to make a leaf a center
# Leaves come in pairs, so that each has a choice to tell the hub of. This weight is less than that
# between any two of the hub's links, and so leaves the optimum as it is.
_PAIR_NUMBERS = [30_000, 500]


class Star(NamedTuple):
    tape: bytes
    checksum: int
    """Of all frames that the hub sent."""


@cache
def record_star() -> Star:
    hub = on_board.make_hub()
    leaves = {number: _make_leaf(number) for number in range(1, NEIGHBORS + 1)}
    tape = bytearray()
    now = checksum = 0
    end = _LONGEST_MS
    while now < end:
        for number, leaf in leaves.items():
            for _, frame in () if leaf.wait(now) else leaf.tick(now):
                tape += struct.pack(TAPE_ENTRY, now, number, len(frame)) + frame
                for station in (hub, leaves[_partner(number)]):
                    station.receive(now, leaf_mac(number), frame, on_board.RSSI)
        if not hub.wait(now):
            tape += struct.pack(TAPE_ENTRY, now, 0, 0)
            for _, frame in hub.tick(now):
                checksum = crc32(frame, checksum)
                for leaf in leaves.values():
                    leaf.receive(now, HUB, frame, on_board.RSSI)
        end = min(end, now + _STILL_MS) if on_board.holds_optimum(hub) else _LONGEST_MS
        now += max(1, min(station.wait(now) for station in (hub, *leaves.values())))
    return Star(bytes(tape), checksum)


def _make_leaf(number: int) -> Station:
    links = {HUB.hex(): link_numbers(number), leaf_mac(_partner(number)).hex(): _PAIR_NUMBERS}
    values = {"b": 1, "neighbors": links, "center_cost": _DEAR}
    # Knowing of the crowd, a leaf keeps the hub's pace, as among boards that all hear each other.
    settings = Settings(values | {"crowd": NEIGHBORS, "log": "sparse"})
    return Station(settings, KEY, leaf_mac(number), 1, 0, lambda _: True)


def _partner(number: int) -> int:
    return NEIGHBORS + 1 - number
