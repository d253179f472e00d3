"""The packets of a pcap or pcapng file. Damage costs the packets that it hits, and no others."""

import mmap
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from beliefmesh.errors import InputError
from beliefmesh.wording import counted

PCAP_MAGIC = 0xA1B2C3D4
_PCAP_KINDS = {
    struct.pack(order + "I", magic): (order, ticks)
    for order in "<>"
    for magic, ticks in ((PCAP_MAGIC, 10**6), (0xA1B23C4D, 10**9))
}
_FILE_HEADER, _RECORD_HEADER = 24, 16
_LONGEST_PACKET = 262_144  # libpcap's own limit
# Where a record could start: a time, then two lengths under 65,536.
_LIKE_A_RECORD = {
    "<": re.compile(rb"(?s).{8}(?!\0\0)..\0\0..\0\0"),
    ">": re.compile(rb"(?s).{8}\0\0(?!\0\0)..\0\0.."),
}

_SECTION = b"\n\r\r\n"
_BYTE_ORDERS = {struct.pack(order + "I", 0x1A2B3C4D): order for order in "<>"}
_INTERFACE, _PACKET = 1, 6
_OTHER_PACKETS = (2, 3)  # obsolete, and without a time
_RESOLUTION, _OFFSET = 9, 14
_LIKE_A_BLOCK = re.compile(rb"\n\r\r\n|[\x01\x06]\0\0\0|\0\0\0[\x01\x06]")


class Packet(NamedTuple):
    time_s: float
    link_type: int
    data: bytes


class _Interface(NamedTuple):
    link_type: int
    ticks: int
    offset_s: int


@dataclass
class SkippedData:
    """What of a file could not be read."""

    skipped_bytes: int = 0
    places: int = 0
    first_at: int = 0
    tail_bytes: int = 0
    unusable_packets: int = 0

    def skip(self, start: int, end: int, size: int) -> None:
        if end >= size:
            self.tail_bytes = size - start
        else:
            self.first_at = self.first_at if self.places else start
            self.places += 1
            self.skipped_bytes += end - start

    def sentences(self) -> Iterator[str]:
        if self.places:
            yield (
                f"the capture is damaged in {counted(self.places, 'place')}, first "
                f"at byte {self.first_at:,}; {self.skipped_bytes:,} bytes were skipped"
            )
        if self.tail_bytes:
            yield f"the capture is cut off: its last {self.tail_bytes:,} bytes are no whole packet"
        if self.unusable_packets:
            yield f"packets left out for want of a time or an interface: {self.unusable_packets:,}"


def is_capture(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(12)
    return start[:4] in _PCAP_KINDS or (start[:4] == _SECTION and start[8:] in _BYTE_ORDERS)


def read_packets(path: Path, skipped: SkippedData) -> Iterator[Packet]:
    """Stream the packets of a file that `is_capture`, and add to `skipped` what was lost."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if len(data) < _FILE_HEADER:
            raise InputError(f"{path}: this capture is cut off within its header")
        yield from (_pcapng if data[:4] == _SECTION else _pcap)(data, skipped)


def _pcap(data: mmap.mmap, skipped: SkippedData) -> Iterator[Packet]:
    order, ticks = _PCAP_KINDS[data[:4]]
    link_type = struct.unpack_from(order + "I", data, _FILE_HEADER - 4)[0] & 0xFFFF
    header, size = struct.Struct(order + "4I"), len(data)

    def end_of(at: int) -> int | None:
        if at + _RECORD_HEADER > size:
            return None
        _, fraction, kept, length = header.unpack_from(data, at)
        end: int = at + _RECORD_HEADER + kept
        sound = fraction < ticks and 0 < kept <= length <= _LONGEST_PACKET and end <= size
        return end if sound else None

    def next_record(at: int) -> int:
        """Records carry no mark, so it takes two in a row to believe in one."""
        while found := _LIKE_A_RECORD[order].search(data, at + 1):
            at = found.start()
            if (end := end_of(at)) and (end == size or end_of(end)):
                return at
        return size

    at = _FILE_HEADER
    while at < size:
        if end := end_of(at):
            seconds, fraction, _, _ = header.unpack_from(data, at)
            yield Packet(seconds + fraction / ticks, link_type, data[at + _RECORD_HEADER : end])
        else:
            end = next_record(at)
            skipped.skip(at, end, size)
        at = end


def _pcapng(data: mmap.mmap, skipped: SkippedData) -> Iterator[Packet]:
    interfaces: list[_Interface] = []
    for order, kind, body in _blocks(data, skipped):
        if kind == int.from_bytes(_SECTION):
            interfaces = []
        elif kind == _INTERFACE and len(body) >= 8:
            interfaces.append(_interface(order, body))
        elif kind == _PACKET and len(body) >= 20:
            index, high, low, kept = struct.unpack_from(order + "4I", body)
            if index < len(interfaces):
                link_type, ticks, offset_s = interfaces[index]
                yield Packet(offset_s + (high << 32 | low) / ticks, link_type, body[20 : 20 + kept])
            else:
                skipped.unusable_packets += 1
        elif kind in _OTHER_PACKETS:
            skipped.unusable_packets += 1


def _blocks(data: mmap.mmap, skipped: SkippedData) -> Iterator[tuple[str, int, bytes]]:
    """The byte order, type and body of each block whose two lengths agree."""
    order, at, size = "<", 0, len(data)
    lost_at: int | None = None
    while at + 12 <= size:
        if data[at : at + 4] == _SECTION:
            order = _BYTE_ORDERS.get(data[at + 8 : at + 12], order)
        kind, length = struct.unpack_from(order + "II", data, at)
        end = at + length
        if length >= 12 and not length % 4 and data[end - 4 : end] == data[at + 4 : at + 8]:
            if lost_at is not None:
                skipped.skip(lost_at, at, size)
                lost_at = None
            yield order, kind, data[at + 8 : end - 4]
            at = end
        else:
            lost_at = at if lost_at is None else lost_at
            found = _LIKE_A_BLOCK.search(data, at + 1)
            at = found.start() if found else size
    if lost_at is not None or at < size:
        skipped.skip(at if lost_at is None else lost_at, size, size)


def _interface(order: str, body: bytes) -> _Interface:
    ticks, offset_s, at = 10**6, 0, 8
    while at + 4 <= len(body):
        code, length = struct.unpack_from(order + "HH", body, at)
        value = body[at + 4 : at + 4 + length]
        if code == _RESOLUTION and value:
            ticks = 2 ** (value[0] & 0x7F) if value[0] & 0x80 else 10 ** value[0]
        elif code == _OFFSET and len(value) == 8:
            (offset_s,) = struct.unpack(order + "q", value)
        at += 4 + length + -length % 4
    return _Interface(struct.unpack_from(order + "H", body)[0], ticks, offset_s)
