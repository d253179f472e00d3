"""A MicroPython image for an ESP32: which chip it is for, where it goes, and whether it is whole.

The file holds a bootloader, a partition table and the interpreter, spaced as they lie in flash.
"""

import hashlib
import struct
from dataclasses import dataclass
from pathlib import Path

from beliefmesh.errors import InputError


@dataclass(frozen=True)
class Chip:
    name: str
    offset: int
    """Where its ROM looks for the bootloader."""
    has_wifi: bool = True
    since: str = "1.21"
    """The first MicroPython with ESP-NOW that was built for it."""


CHIPS = {  # by the id in an image's header
    0: Chip("ESP32", 0x1000),
    2: Chip("ESP32-S2", 0x1000),
    5: Chip("ESP32-C3", 0),
    9: Chip("ESP32-S3", 0),
    12: Chip("ESP32-C2", 0, since="1.26"),
    13: Chip("ESP32-C6", 0, since="1.24"),
    16: Chip("ESP32-H2", 0, has_wifi=False),
    18: Chip("ESP32-P4", 0x2000, has_wifi=False),
    20: Chip("ESP32-C61", 0),  # MicroPython has no build for it, so only for one's own image
    23: Chip("ESP32-C5", 0x2000, since="1.27"),
}

_LARGEST_FLASH = 128 * 2**20
_SECTOR = 0x1000
_ERASED = b"\xff"
_PROGRAM_MAGIC = b"\xe9"
_PROGRAM_HEADER = struct.Struct("<cB10xH9x?")  # magic, segments, chip id, whether a hash follows
_SEGMENT_HEADER = struct.Struct("<4xI")  # length
_PARTITION_MAGIC = b"\xaa\x50"
_PARTITION = struct.Struct("<2sBxI24x")  # magic, type, address
_APP_TYPE = 0
_TABLE_ADDRESSES = range(0x8000, 0x20000, _SECTOR)  # the first, unless the bootloader is large
_DOWNLOAD = "download the board's .bin file from micropython.org/download"


@dataclass(frozen=True)
class Image:
    name: str
    chip: Chip
    data: bytes
    """What to write at the chip's offset."""


def first_micropython(chip: str) -> str:
    """The version that a chip needs. Boards spell its name with a hyphen or without."""
    versions = {known.name.replace("-", ""): known.since for known in CHIPS.values()}
    return versions.get(chip.replace("-", ""), Chip.since)


def read_image(path: Path) -> Image:
    """Refuses what would leave a board unable to boot."""
    with path.open("rb") as file:
        whole = file.read(_LARGEST_FLASH + 1)
    try:
        return Image(path.name, *_examine(whole))
    except ValueError as problem:
        raise InputError(f"{path}: {problem}") from None


def _examine(whole: bytes) -> tuple[Chip, bytes]:
    if len(whole) > _LARGEST_FLASH:
        raise ValueError(f"larger than any ESP32's flash; {_DOWNLOAD}")
    data = whole.lstrip(_ERASED)  # an image merged from address 0 is padded up to the bootloader
    if not data.startswith(_PROGRAM_MAGIC) or len(data) < _PROGRAM_HEADER.size:
        kind = {b"UF2\n": "a UF2 file, ", b"\x7fELF": "an ELF file, "}.get(whole[:4], "")
        raise ValueError(f"{kind}not a flash image; {_DOWNLOAD}")
    chip = CHIPS.get(_PROGRAM_HEADER.unpack_from(data)[2])
    if chip is None:
        raise ValueError(f"not an image for any ESP32 that beliefmesh knows; {_DOWNLOAD}")
    if not chip.has_wifi:
        raise ValueError(f"an image for the {chip.name}, which has no Wi-Fi and so no ESP-NOW")
    flash = _ERASED * chip.offset + data
    _check_program(flash, chip.offset)
    _check_program(flash, _app_address(flash))
    return chip, data


def _app_address(flash: bytes) -> int:
    for table in _TABLE_ADDRESSES:
        for place in range(table, min(table + _SECTOR, len(flash) - _PARTITION.size + 1), 32):
            magic, kind, address = _PARTITION.unpack_from(flash, place)
            if magic != _PARTITION_MAGIC:
                break
            if kind == _APP_TYPE:
                return int(address)
    raise ValueError(
        f"has no partition table, so it is only part of an image, as an .app-bin is; {_DOWNLOAD}"
    )


def _check_program(flash: bytes, start: int) -> None:
    """Follow the segments of a bootloader or application to its end, and compare its hash."""
    cut_short = ValueError("the image is cut short; download it again")
    try:
        magic, segments, _, hashed = _PROGRAM_HEADER.unpack_from(flash, start)
        end = start + _PROGRAM_HEADER.size
        for _ in range(segments):
            end += _SEGMENT_HEADER.size + _SEGMENT_HEADER.unpack_from(flash, end)[0]
    except struct.error:
        raise cut_short from None
    end += 16 - (end - start) % 16  # a checksum byte ends the last block of 16
    digest = hashlib.sha256(flash[start:end]).digest() if hashed else b""
    if end + len(digest) > len(flash):
        raise cut_short
    if magic != _PROGRAM_MAGIC or not flash.startswith(digest, end):
        raise ValueError("the image is damaged, as its own hash shows; download it again")
