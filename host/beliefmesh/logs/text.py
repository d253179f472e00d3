"""From the bytes that a serial line, a terminal or a collector left, to the records among them.

A record is ASCII and carries a checksum. So the zero bytes of UTF-16 are simply dropped, whichever
parts of a file have them, and a repair, such as joining wrapped lines, counts only if the checksum
then holds.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from beliefmesh_core import records

_LONGEST_LINE = 1 << 20  # far above any record; keeps a file with no line end out of memory
_SNIFFED = 1 << 17  # bytes: far more than a board's boot messages
_MOST_WRAPS = 100
_TERMINAL_CODE = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|[ -/]*[0-~])"
)
_HEAD = re.compile(r"@bm (\d{1,10}) (\d{1,10}) (\d{1,10}) ([a-z]+) ([^*]*)")
_CHECKSUM = re.compile(r" \*\w{8}")

Parts = tuple[int, int, int, str, str]
"""The boot, number, ms, kind and fields of a record."""


@dataclass(frozen=True)
class Damage:
    """A line that starts as a record, and is not an intact one."""

    path: Path
    line: int
    fault: str | None
    """What is wrong with a line that is whole. None if it was only cut off."""
    claims: Parts | None
    """What it says, for what that is worth."""


class Found(NamedTuple):
    line: int
    prefix: str
    """What a terminal or a collector put before the record."""
    item: Parts | Damage


def find_records(path: Path, most_bytes: int | None = None) -> Iterator[Found]:
    """Each record of a file, intact or not, in the file's order."""
    unfinished: _Unfinished | None = None
    with path.open("rb", buffering=0) as file:
        text = io.TextIOWrapper(io.BufferedReader(_WithoutZeros(file, most_bytes)), "latin-1")
        for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
            if not unfinished and line.rfind(records.PREFIX) == 0 and (record := _decode(line)):
                yield Found(number, "", record)
                continue
            # A terminal added to the line, or a reset cut one record short and began the next.
            line = _TERMINAL_CODE.sub("", line).removesuffix("\n")
            prefix, *pieces = line.split(records.PREFIX)
            if unfinished and (unfinished.completed_by(prefix) or pieces):
                yield unfinished.found
                unfinished = None
            for index, piece in enumerate(pieces, 1):
                piece = records.PREFIX + piece
                found = Found(number, prefix, _repaired(piece) or _damage(path, number, piece))
                if index == len(pieces) and isinstance(found.item, Damage) and not found.item.fault:
                    unfinished = _Unfinished(found, [piece], len(line))
                else:
                    yield found
    if unfinished:
        yield unfinished.found


def starts_as_log(path: Path) -> bool:
    """Whether there is an intact record near the start of a file."""
    return any(isinstance(found.item, tuple) for found in find_records(path, _SNIFFED))


@dataclass
class _Unfinished:
    """A record that its line ended before its checksum did: cut off, or wrapped by a terminal."""

    found: Found
    lines: list[str]
    width: int
    """Of the first line, with what stands before the record."""

    def completed_by(self, line: str) -> bool:
        if not line or len(self.lines) > _MOST_WRAPS:
            return False
        self.lines.append(line)
        # Some terminals drop the spaces at the end of a line, and so leave it short.
        lengths = [self.width, *map(len, self.lines[1:])]
        for width in range(max(lengths), max(lengths) + 3):
            spaces = [" " * (width - length) for length in lengths]
            for joined in ("".join(self.lines), "".join(map(str.__add__, self.lines, spaces))):
                if record := _repaired(joined):
                    self.found = self.found._replace(item=record)
                    return True
        return False


class _WithoutZeros(io.RawIOBase):
    def __init__(self, file: io.FileIO, most_bytes: int | None) -> None:
        self._file, self._most_bytes, self._read = file, most_bytes, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while self._most_bytes is None or self._read < self._most_bytes:
            if not (raw := self._file.read(len(buffer))):
                break
            self._read += len(raw)
            if kept := raw.replace(b"\0", b""):
                buffer[: len(kept)] = kept
                return len(kept)
        return 0


def _decode(line: str) -> Parts | None:
    record = records.decode(line)
    if record and not 0 <= record[0] | record[1] | record[2] < 1 << 32:
        return None
    return record


def _repaired(piece: str) -> Parts | None:
    """The record at the start of the text, also where a collector quoted it as CSV or JSON."""
    if (end := piece.find(" *")) < 0:
        return None
    # What follows the record could pass for the start of another checksum.
    piece = piece[: end + len(" *00000000")]
    return _decode(piece) or _decode(piece.replace('""', '"')) or _decode(_unescaped(piece))


def _unescaped(piece: str) -> str:
    return re.sub(r'\\(["\\/])', r"\1", piece)


def _damage(path: Path, line: int, piece: str) -> Damage:
    head = _HEAD.match(piece)
    claims = (int(head[1]), int(head[2]), int(head[3]), head[4], head[5].strip()) if head else None
    return Damage(path, line, "it fails its checksum" if _CHECKSUM.search(piece) else None, claims)
