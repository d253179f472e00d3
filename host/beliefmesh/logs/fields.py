"""The fields of each kind of record as typed values. docs/logs.md says what they mean.

Each parser raises ValueError for fields that it cannot read, and ignores any past those it knows.
Weights, costs and messages stay in fixed point.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from beliefmesh.errors import InputError
from beliefmesh.scenario import Task
from beliefmesh_core import records

_MAC_BYTES = 6
_LARGEST = 1 << 31  # no board logs a larger weight, cost or message
_LARGEST_TOTAL = 1 << 42  # over a century of milliseconds


@dataclass(frozen=True)
class Identity:
    """A `node` record: who writes the log, and the settings that a reader needs."""

    log_format: int
    node_version: str
    mac: bytes
    name: str
    b: int
    centers: bool
    measured: bool
    connect: bool
    app: bool
    weight_scale: float
    cost_scale: float
    level: str
    battery: bool = False

    @property
    def task(self) -> Task:
        return "centers" if not self.b else "both" if self.centers else "links"


class Hold(NamedTuple):
    links: tuple[bytes, ...] = ()
    center: bytes | None = None
    members: tuple[bytes, ...] = ()
    bridges: tuple[bytes, ...] = ()


class Neighbor(NamedTuple):
    """One item of a `view`."""

    mac: bytes
    weight: int
    cost: int
    inbox: int
    outbox: int
    estimate: str
    price: int | None
    r: int
    a: int
    open: bool
    pays: int | None
    fallback: int | None


class View(NamedTuple):
    opening: int | None
    """None if the node may not be a center."""
    neighbors: dict[bytes, Neighbor]


class Peer(NamedTuple):
    slot: int
    mac: bytes
    boot: int


class HeardFrame(NamedTuple):
    """One frame of an `rx` or `step` record."""

    slot: int
    sequence: int
    rssi: int
    ms_ago: int
    payload: bytes | None


class Sent(NamedTuple):
    payload: bytes
    to: bytes | None
    """None for a broadcast."""


class Lost(NamedTuple):
    mac: bytes
    boot: int
    sequence: int
    silence_ms: int


class Shun(NamedTuple):
    mac: bytes
    pause_ms: int
    """0 where no time ends it."""
    reason: str


class Totals(NamedTuple):
    """Of a battery node's wakes since its boot."""

    wakes: int
    awake_ms: int
    radio_ms: int


class Sleep(NamedTuple):
    seconds: float
    center: bytes | None
    totals: Totals


class Woke(NamedTuple):
    mac: bytes
    boot: int
    promised_s: float
    life_ms: int
    """Since that node's boot."""
    totals: Totals


def refuse_newer(node_fields: str, path: Path) -> None:
    log_format = int(node_fields.split(" ")[0])
    if log_format > records.FORMAT:
        raise InputError(
            f"{path}: this log has format {log_format}, and this beliefmesh reads up to "
            f"format {records.FORMAT}; upgrade beliefmesh"
        )


def identity(fields: str) -> Identity:
    log_format, version, own_mac, encoded = fields.split(" ", 3)
    try:
        settings, _ = json.JSONDecoder().raw_decode(unquote(encoded))
        scales = [float(settings.get(key, 1.0)) for key in ("weight_scale", "cost_scale")]
        if not all(0 < scale < math.inf and _LARGEST / scale < math.inf for scale in scales):
            raise ValueError("a scale must be a positive number")
        return Identity(
            int(log_format),
            version,
            mac(own_mac),
            name=str(settings.get("name", "")),
            b=max(0, int(settings.get("b", 3))),
            centers=bool(settings.get("centers", True)),
            measured=bool(settings.get("measured")),
            connect=bool(settings.get("connect")),
            app=bool(settings.get("app")),
            weight_scale=scales[0],
            cost_scale=scales[1],
            level=str(settings.get("log", "references")),
            battery=bool(settings.get("battery")),
        )
    except (AttributeError, TypeError, OverflowError, RecursionError) as problem:
        raise ValueError(problem) from None


def hold(fields: str) -> Hold:
    links, center, members, bridges = fields.split(" ")[:4]
    return Hold(
        _macs(links), None if center == "-" else mac(center), _macs(members), _macs(bridges)
    )


def view(fields: str) -> View:
    opening, *items = fields.split()
    neighbors = [_neighbor(item) for item in items if "," in item]
    if (cost := _optional(opening)) is not None and cost < 0:
        raise ValueError("a negative opening cost")
    return View(cost, {neighbor.mac: neighbor for neighbor in neighbors})


def peer(fields: str) -> Peer:
    slot, address, boot = fields.split(" ")[:3]
    return Peer(int(slot), mac(address), _fixed(boot))


def heard(fields: str) -> list[HeardFrame]:
    frames = []
    for item in fields.split():
        if item != "-":
            slot, sequence, rssi, ms_ago, *rest = item.split(",")
            payload = bytes.fromhex(rest[0]) if rest and rest[0] != "-" else None
            frames.append(
                HeardFrame(int(slot), _fixed(sequence), int(rssi), _fixed(ms_ago), payload)
            )
    return frames


def sent(fields: str) -> Sent:
    payload, *rest = fields.split()
    return Sent(bytes.fromhex(payload), mac(rest[0]) if rest and rest[0] != "-" else None)


def lost(fields: str) -> Lost:
    address, boot, sequence, silence = fields.split(" ")[:4]
    return Lost(mac(address), _fixed(boot), _fixed(sequence), _fixed(silence))


def shun(fields: str) -> Shun:
    address, pause, reason = fields.split()[:3]
    return Shun(mac(address), _duration(pause), reason)


def wary(fields: str) -> int:
    """The milliseconds that the node now waits longer before it probes a silent neighbor."""
    return _duration(fields.split(" ")[0])


def sleep(fields: str) -> Sleep:
    seconds, center, wakes, awake, radio = fields.split()[:5]
    totals = Totals(*map(_total, (wakes, awake, radio)))
    return Sleep(_seconds(seconds), None if center == "-" else mac(center), totals)


def woke(fields: str) -> Woke:
    address, boot, promised, wakes, life, awake, radio = fields.split()[:7]
    totals = Totals(*map(_total, (wakes, awake, radio)))
    return Woke(mac(address), _fixed(boot), _seconds(promised), _total(life), totals)


def counters(fields: str) -> dict[str, int]:
    pairs = (item.split("=") for item in fields.split() if "=" in item)
    return {name: int(count) for name, count in pairs}


def message(fields: str) -> tuple[bytes | None, bytes]:
    """A `send` or `data` record: the other end, or None for the center, and the data."""
    address, *rest = fields.split()
    data = bytes.fromhex(rest[0]) if rest and rest[0] != "-" else b""
    return None if address == "-" else mac(address), data


def cost(fields: str) -> int | None:
    return _optional(fields.split(" ")[0])


def pace(fields: str) -> int:
    return _fixed(fields.split(" ")[0])


def mac(text: str) -> bytes:
    address = bytes.fromhex(text)
    if len(address) != _MAC_BYTES:
        raise ValueError(f"{text} is not a MAC")
    return address


PARSERS: dict[str, Callable[[str], Any]] = {
    "boot": unquote,
    "node": identity,
    "peer": peer,
    "rx": heard,
    "step": heard,
    "send": message,
    "cost": cost,
    "pace": pace,
    "tx": sent,
    "hold": hold,
    "view": view,
    "lost": lost,
    "shun": shun,
    "wary": wary,
    "sleep": sleep,
    "woke": woke,
    "data": message,
    "stat": counters,
    "note": unquote,
}


def _neighbor(item: str) -> Neighbor:
    values = item.split(",")[:12]
    address, weight, price_of_joining, inbox, outbox, estimate, price, r, a, is_open, *rest = values
    pays, fallback = rest
    neighbor = Neighbor(
        mac(address),
        _fixed(weight),
        _fixed(price_of_joining),
        _fixed(inbox),
        _fixed(outbox),
        estimate,
        _optional(price),
        _fixed(r),
        _fixed(a),
        is_open == "1",
        _optional(pays),
        _optional(fallback),
    )
    if neighbor.weight < 0 or neighbor.cost < 0:
        raise ValueError("a negative weight or cost")
    return neighbor


def _macs(text: str) -> tuple[bytes, ...]:
    return () if text == "-" else tuple(map(mac, text.split(",")))


def _optional(text: str) -> int | None:
    return None if text == "-" else _fixed(text)


def _duration(text: str) -> int:
    if (ms := _fixed(text)) < 0:
        raise ValueError("a negative time")
    return ms


def _seconds(text: str) -> float:
    if not 0 <= (seconds := float(text)) <= _LARGEST:
        raise ValueError(f"{text} is no time to sleep")
    return seconds


def _total(text: str) -> int:
    if not 0 <= (total := int(text)) <= _LARGEST_TOTAL:
        raise ValueError(f"{text} is out of range")
    return total


def _fixed(text: str) -> int:
    if abs(number := int(text)) > _LARGEST:
        raise ValueError(f"{text} is out of range")
    return number
