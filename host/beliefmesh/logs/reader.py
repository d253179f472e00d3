"""From the bytes that a serial line or a terminal left, to records and the gaps between them."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple, TextIO

from beliefmesh_core import records, ticks

_LONGEST_LINE = 1 << 20  # far above any record; keeps a file with no line end out of memory
_SNIFFED = 1 << 16  # characters: far more than a board's boot messages
_TERMINAL_CODE = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|[ -/]*[0-~])|\0"
)
_HEAD = re.compile(r"@bm (\d{1,10}) (\d{1,10}) (\d{1,10}) ([a-z]+) ([^*]*)")
_HALF_OF_NUMBERS = (records.NUMBER_MASK + 1) // 2

Parts = tuple[int, int, int, str, str]
"""The boot, number, ms, kind and fields of a record."""


class Line(NamedTuple):
    """An intact record, on the clock of its own boot."""

    life: int
    """Counts the boots in this log from 0."""
    boot: int
    number: int
    ms: int
    elapsed_ms: int
    """Since the first record that was kept of this boot. It does not wrap."""
    kind: str
    fields: str
    path: Path
    line: int


@dataclass(frozen=True)
class Damage:
    """A line that starts as a record, and is not an intact one."""

    path: Path
    line: int
    fault: str | None
    """What is wrong with a line that is whole. None if it was only cut off."""
    claims: Parts | None
    """What it says, for what that is worth."""


@dataclass(frozen=True)
class Missing:
    """Records that were numbered, and are not in the log. The next item is the one after them."""

    count: int
    at_start: bool
    """The log starts in the middle of a boot."""


def read_log(paths: Sequence[Path]) -> Iterator[Line | Damage | Missing]:
    """Stream one board's log, which may be in several files. Repeated records are left out."""
    life = last_boot = first_ms = -1
    expected = last_ms = elapsed = 0
    for path in paths:
        for line, found in _in_place(path, _decoded(path)):
            if isinstance(found, Damage):
                yield found
                continue
            boot, number, ms, kind, fields = found
            if boot != last_boot or (kind == "boot" and ms != first_ms):
                life, last_boot, first_ms, last_ms, elapsed = life + 1, boot, ms, ms, 0
                if number:
                    yield Missing(number, at_start=True)
            elif number != expected:
                skipped = (number - expected) & records.NUMBER_MASK
                if skipped < _HALF_OF_NUMBERS:
                    yield Missing(skipped, at_start=False)
                elif ticks.since(ms, last_ms) <= 0:
                    continue
                else:  # newer, yet numbered lower: a boot counter was used twice
                    life, first_ms, last_ms, elapsed = life + 1, ms, ms, 0
                    yield Missing(number, at_start=True)
            expected = (number + 1) & records.NUMBER_MASK
            if ms != last_ms:
                elapsed += ticks.since(ms, last_ms)
                last_ms = ms
            yield Line(life, boot, number, ms, elapsed, kind, fields, path, line)


def starts_as_log(path: Path) -> bool:
    """Whether there is an intact record near the start of a file."""
    with _open_text(path) as text:
        pieces = _TERMINAL_CODE.sub("", text.read(_SNIFFED)).split(records.PREFIX)[1:]
    return any(_decode(_to_checksum(records.PREFIX + piece)) for piece in pieces)


def _in_place(
    path: Path, found: Iterator[tuple[int, Parts | Damage]]
) -> Iterator[tuple[int, Parts | Damage]]:
    """Take a record for damaged if those on both sides of it agree on another place for it."""
    before: Parts | Damage | None = None
    for (line, item), (_, after) in pairwise(chain(found, [(0, None)])):
        if isinstance(before, tuple) and isinstance(item, tuple) and isinstance(after, tuple):
            boot, number = before[0], before[1] + 1
            if (item[1] != number or item[0] != boot) and after[:2] == (boot, number + 1):
                fault = f"it calls itself record {item[1]} of boot {item[0]}"
                item = Damage(path, line, fault, (boot, number, *item[2:]))
        if item is not None:
            yield line, item
        before = item


def _decoded(path: Path) -> Iterator[tuple[int, Parts | Damage]]:
    with _open_text(path) as text:
        for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
            if line.rfind(records.PREFIX) == 0 and (record := _decode(line)):
                yield number, record
                continue
            # A terminal added to the line, or a reset cut one record short and began the next.
            for piece in _TERMINAL_CODE.sub("", line).split(records.PREFIX)[1:]:
                piece = records.PREFIX + piece
                yield number, _decode(_to_checksum(piece)) or _damage(path, number, piece)


def _decode(line: str) -> Parts | None:
    record = records.decode(line)
    if record and not 0 <= record[0] | record[1] | record[2] < 1 << 32:
        return None
    return record


def _to_checksum(piece: str) -> str:
    """Cut what follows the record, where it could pass for the start of another checksum."""
    end = piece.find(" *")
    return piece if end < 0 else piece[: end + len(" *00000000")]


def _damage(path: Path, line: int, piece: str) -> Damage:
    head = _HEAD.match(piece)
    claims = (int(head[1]), int(head[2]), int(head[3]), head[4], head[5].strip()) if head else None
    whole = re.search(r" \*\w{8}", piece)
    return Damage(path, line, "it fails its checksum" if whole else None, claims)


def _open_text(path: Path) -> TextIO:
    with path.open("rb") as start:
        first = start.read(64)
    # PowerShell's `>` writes UTF-16. Boot noise can start like its mark, but lacks its zeros.
    wide = (
        first[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) and first.count(0) > len(first) // 3
    )
    return path.open(encoding="utf-16" if wide else "latin-1", errors="replace")
