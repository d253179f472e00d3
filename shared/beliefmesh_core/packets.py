"""Packets: what a node sends to a gateway, over as many hops as it takes.

docs/frames.md has the tables. A packet starts with its identity: the stamp of its origin, a
number and a kind. The stamp is the origin's MAC, its boot count, and two random bytes, which tell a
board that was erased, and so counts from 1 again, from its former self.
"""

from struct import pack

from beliefmesh_core.frames import put24
from beliefmesh_core.ticks import MASK

STAMP = 10
KIND_AT = STAMP + 3
IDENTITY = KIND_AT + 1
HOPS_AT = IDENTITY
TIME_AT = HOPS_AT + 1  # its age in ms while it travels, and its time of birth while it waits
HEAD = TIME_AT + 4
MAX_READING = 200
MAX_PART = 208  # of a status: as much as a frame holds
STATUS_EVERY_MS = 60000  # the air affords about one a minute from each of 100 nodes

# Kinds. Readings are numbered from 1 under each stamp, and so are statuses.
READING = 0
SLEEPER_STATUS = 1
STATUS = 128  # plus the number of the part, from 0
LAST_PART = 64

# A status: flags, b, hops, opening cost, readings published and refused, free heap, name's length.
STATUS_HEAD = ">BBBIIIIH"
MEASURED, HAS_CENTERS, IS_CENTER = 1, 2, 4
NO_HOPS = 255
# After the name come the neighbors: MAC, marks, weight, and with given weights a cost.
LINK, CENTER, MEMBER, BRIDGE, PARENT, BATTERY = 1, 2, 4, 8, 16, 32

# A sleeper's: center, its cost, seconds promised, readings published and refused, wakes, and
# seconds since boot, awake, and with the radio on, each with its milliseconds. Then the name.
SLEEPER_HEAD = ">6sIIIIIIHIHIH"


def head(stamp: bytes, number: int, kind: int, time: int) -> bytes:
    return stamp + put24(number) + pack(">BBI", kind, 0, time)


def next_stamp(stamp: bytes) -> bytes:
    """For when the numbers have run out."""
    return stamp[:-1] + bytes(((stamp[-1] + 1) & 0xFF,))


def hopped(packet: bytes, hops: int, now: int) -> bytes:
    """The packet with more hops counted, and its age for its time of birth, or the reverse."""
    time = (now - time_of(packet)) & MASK
    return packet[:HOPS_AT] + pack(">BI", min(packet[HOPS_AT] + hops, 255), time) + packet[HEAD:]


def time_of(packet: bytes) -> int:
    return int.from_bytes(packet[TIME_AT:HEAD], "big")
