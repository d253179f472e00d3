"""readings.csv: the messages that reached a board with a host attached, and what gateways took."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from beliefmesh import spreadsheets
from beliefmesh.logs import fields
from beliefmesh.logs.packets import Packet
from beliefmesh.runs import layout
from beliefmesh.wording import utc

_RELEASED = ("time_s", "receiver", "sender", "text", "hex")
_ROUTED = (*_RELEASED, "time", "series", "number", "hops", "latency_s")
_LONGEST_ROW = 4096


class Reading(NamedTuple):
    """One that was published, and has reached a gateway."""

    at_s: float
    """The run second at which it was published."""
    gateway: str
    sender: str
    hex: str
    time: str | None
    """The same moment in UTC. A simulation has none."""
    series: str
    """Its sender numbers readings from 1 in each: the boot count, and two random bytes."""
    number: int
    hops: int
    latency_s: float

    @classmethod
    def of(
        cls, packet: Packet, gateway: str, sender: str, now_s: float, unix_s: float | None = None
    ) -> "Reading":
        age_s = packet.age_ms / 1000
        time = None if unix_s is None else utc(unix_s - age_s, "milliseconds")
        series = f"{packet.boot}x{packet.stamp[8:].hex()}"  # no spreadsheet takes this for a date
        where = gateway, sender, packet.data.hex()
        return cls(now_s - age_s, *where, time, series, packet.number, packet.hops, age_s)

    @property
    def text(self) -> str | None:
        return _as_text(bytes.fromhex(self.hex))


class Readings:
    """Only ever adds to the file, which may be moved away at any time: a new one is then begun.

    With `routed`, it has the columns for readings that came through a gateway.
    """

    def __init__(self, path: Path, names: Mapping[bytes, str], *, routed: bool = False) -> None:
        self._path, self._names = path, names
        self._columns = _ROUTED if routed else _RELEASED
        self._append(b"", durably=False)

    def add(self, at_s: float, receiver: str, record_fields: str) -> None:
        """Add the message of a `data` record."""
        mac, data = fields.message(record_fields)
        sender = self._names.get(mac) or mac.hex(":") if mac else ""
        cells = _cells(at_s, receiver, sender, data)
        self._append(_row(cells + [""] * (len(self._columns) - len(cells))), durably=False)

    def extend(self, readings: Iterable[Reading], *, durably: bool = True) -> None:
        if rows := b"".join(map(_row_of, readings)):
            self._append(rows, durably)

    def mend(self, readings: Sequence[Reading]) -> list[Reading]:
        """After a crash that may have cut `extend` short: those of them that are still to add."""
        rows = [_row_of(reading) for reading in readings]
        self._append(b"", durably=False)
        with self._path.open("r+b") as file:
            end = file.seek(0, os.SEEK_END)
            file.seek(max(0, end - sum(map(len, rows)) - _LONGEST_ROW))
            tail = file.read()
            if cut := tail.rpartition(b"\n")[2]:
                if any(row.startswith(cut.rstrip(b"\0")) for row in rows):
                    file.truncate(end - len(cut))
                else:
                    file.write(b"\r\n")
        return [each for each, row in zip(readings, rows, strict=True) if b"\n" + row not in tail]

    def _append(self, rows: bytes, durably: bool) -> None:
        with self._path.open("ab") as file:
            file.write(rows if file.tell() else _row(self._columns) + rows)
            if durably:
                file.flush()
                os.fsync(file.fileno())


def read_published(folder: Path, names: Iterable[str]) -> Iterator[tuple[float, str, str, bytes]]:
    """The second, gateway, sender and data of each reading in a run folder that a gateway took."""
    if (folder / layout.READINGS).is_file():
        name_of = {spreadsheets.as_text(name): name for name in names}
        with (folder / layout.READINGS).open(encoding="utf-8", newline="") as file:
            for row in (row for row in csv.DictReader(file) if row.get("number")):
                gateway, sender = (
                    name_of.get(row[key], row[key]) for key in ("receiver", "sender")
                )
                yield float(row["time_s"]), gateway, sender, bytes.fromhex(row["hex"][2:])


def _row_of(reading: Reading) -> bytes:
    cells = _cells(reading.at_s, reading.gateway, reading.sender, bytes.fromhex(reading.hex))
    route = reading.series, reading.number, reading.hops, f"{reading.latency_s:.3f}"
    return _row([*cells, reading.time or "", *route])


def _cells(at_s: float, receiver: str, sender: str, data: bytes) -> list[str]:
    texts = receiver, sender, _as_text(data) or ""
    # Without its prefix, a spreadsheet would read the hex of many a message as a number.
    return [f"{at_s:.3f}", *map(spreadsheets.as_text, texts), "0x" + data.hex()]


def _row(cells: Iterable[object]) -> bytes:
    row = io.StringIO()
    csv.writer(row).writerow(cells)
    return row.getvalue().encode(errors="backslashreplace")


def _as_text(data: bytes) -> str | None:
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return None
    return text if text.isprintable() else None
