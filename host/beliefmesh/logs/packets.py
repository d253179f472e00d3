"""Reads what a gateway writes to its serial line: its own identity, and the network's packets.

    @bg <key> <packet in base64> *<crc32>
    @bg node <boot> <the fields of a `node` record> *<crc32>

The host answers a packet with `confirmation(key)` once it has stored it. Until then the gateway
holds it, and writes it again every second. Numbers are in the nodes' fixed point.
"""

import json
import struct
from base64 import b64decode
from binascii import crc32
from typing import Any, NamedTuple
from urllib.parse import unquote

from beliefmesh.logs import fields
from beliefmesh_core import frames, packets, rating
from beliefmesh_core.fixed import INFINITE

PREFIX = b"@bg "
WHO_ARE_YOU = b"?"
"""A gateway answers with a greeting, and a node that logs to its line with a checkpoint."""
ROLL_CALL = b"!"
"""Asks every node that routes to this gateway for its status, within `ROLL_CALL_S`."""
ROLL_CALL_S = 10


class Packet(NamedTuple):
    stamp: bytes
    """With `number` and `kind`, this tells a repeat from a new packet."""
    number: int
    kind: int
    hops: int
    age_ms: int
    """From when it was published until the gateway wrote this line."""
    data: bytes

    @property
    def origin(self) -> bytes:
        return self.stamp[:6]

    @property
    def boot(self) -> int:
        return int.from_bytes(self.stamp[6:8], "big")

    @property
    def part(self) -> int:
        """Of a status, from 0."""
        return self.kind % packets.LAST_PART

    @property
    def is_last_part(self) -> bool:
        return bool(self.kind & packets.LAST_PART)


class Offer(NamedTuple):
    key: bytes
    packet: Packet


class Greeting(NamedTuple):
    boot: int
    identity: str

    @property
    def mac(self) -> bytes:
        return fields.identity(self.identity).mac

    @property
    def name(self) -> str:
        return str(self.settings.get("name") or self.mac.hex(":"))

    @property
    def settings(self) -> dict[str, Any]:
        return dict(json.JSONDecoder().raw_decode(unquote(self.identity.split(" ", 3)[3]))[0])


class Neighbor(NamedTuple):
    mac: bytes
    marks: int
    """`LINK`, `CENTER`, `MEMBER`, `BRIDGE`, `PARENT` and `BATTERY` of `beliefmesh_core.packets`."""
    weight: int
    cost: int


class Status(NamedTuple):
    name: str
    flags: int
    b: int
    hops: int | None
    """0 at a gateway."""
    opening: int | None
    published: int
    """The number of its last reading that has left it."""
    refused: int
    """Calls of `publish` that failed."""
    free_heap: int | None
    neighbors: tuple[Neighbor, ...]


class SleeperStatus(NamedTuple):
    name: str
    center: bytes | None
    cost: int
    period_s: int
    """It has promised to wake at least this often."""
    published: int
    refused: int
    wakes: int
    life_s: float
    """Since it booted, as its sleep timer counts."""
    awake_s: float
    """From main.py on, summed over its wakes. Joining after the boot is not counted."""
    radio_s: float


def confirmation(key: bytes) -> bytes:
    """It is a comment to a REPL, should the node have stopped."""
    return b"#%s\n" % key


def read_line(line: bytes) -> Offer | Greeting | None:
    """None for any other line, and for a damaged one."""
    start, end = line.rfind(PREFIX), line.rfind(b" *")
    text = line[start + len(PREFIX) : end]
    if start < 0 or line[end + 2 : end + 10] != b"%08x" % crc32(text):
        return None
    key, _, rest = text.partition(b" ")
    try:
        if key == b"node":
            boot, identity = rest.decode().split(" ", 1)
            fields.identity(identity)  # or it is damaged
            return Greeting(int(boot), identity)
        return Offer(key, read_packet(b64decode(rest, validate=True)))
    except ValueError:
        return None


def read_packet(raw: bytes) -> Packet:
    if len(raw) < packets.HEAD:
        raise ValueError("the packet is cut short")
    return Packet(
        raw[: packets.STAMP],
        frames.get24(raw, packets.STAMP),
        raw[packets.KIND_AT],
        raw[packets.HOPS_AT],
        packets.time_of(raw),
        raw[packets.HEAD :],
    )


def read_status(data: bytes) -> Status:
    """`data` is that of all its parts, in order. Raises ValueError if it is no status."""
    at = struct.calcsize(packets.STATUS_HEAD)
    flags, b, hops, opening, published, refused, heap, size = _unpack(packets.STATUS_HEAD, data)
    name, entries = data[at : at + size], data[at + size :]
    step = 10 if flags & packets.MEASURED else 13
    if len(name) < size or len(entries) % step:
        raise ValueError("the status is cut short")
    return Status(
        name.decode(errors="replace"),
        flags,
        b,
        None if hops == packets.NO_HOPS else hops,
        opening if opening < INFINITE else None,
        published,
        refused,
        heap or None,
        tuple(_neighbor(entries[at : at + step]) for at in range(0, len(entries), step)),
    )


def read_sleeper_status(data: bytes) -> SleeperStatus:
    center, *numbers = _unpack(packets.SLEEPER_HEAD, data)
    cost, period_s, published, refused, wakes = numbers[:5]
    life_s, awake_s, radio_s = (
        s + ms / 1000 for s, ms in zip(*[iter(numbers[5:])] * 2, strict=True)
    )
    name = data[struct.calcsize(packets.SLEEPER_HEAD) :].decode(errors="ignore")
    center = None if center == frames.BROADCAST else center
    return SleeperStatus(
        name, center, cost, period_s, published, refused, wakes, life_s, awake_s, radio_s
    )


def _neighbor(entry: bytes) -> Neighbor:
    weight = frames.get24(entry, 7)
    cost = frames.get24(entry, 10) if entry[10:] else rating.cost(max(weight, 1))
    return Neighbor(entry[:6], entry[6], weight, cost)


def _unpack(layout: str, data: bytes) -> tuple[Any, ...]:
    if len(data) < struct.calcsize(layout):
        raise ValueError("the status is cut short")
    return struct.unpack_from(layout, data)
