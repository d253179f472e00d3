"""From the records of one board's log to its boots, and to the gaps between the records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

from beliefmesh.logs.combined import BoardPart, LogFile
from beliefmesh.logs.text import Damage, Found, Parts, find_records
from beliefmesh_core import records, ticks

_HALF_OF_NUMBERS = (records.NUMBER_MASK + 1) // 2


class Line(NamedTuple):
    """An intact record, on the clock of its own boot."""

    boot_index: int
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
class Missing:
    """Records that were numbered, and are not in the log. The next item is the one after them."""

    count: int
    at_start: bool
    """The log starts in the middle of a boot."""


def read_log(files: Sequence[LogFile]) -> Iterator[Line | Damage | Missing]:
    """Stream one board's log, which may be in several files. Repeated records are left out."""
    boot_index = last_boot = first_ms = -1
    expected = last_ms = elapsed = 0
    for file in files:
        path = Path(file)
        unchecked = iter(file) if isinstance(file, BoardPart) else find_records(file)
        for line, found in _in_place(path, unchecked):
            if isinstance(found, Damage):
                yield found
                continue
            boot, number, ms, kind, fields = found
            if boot != last_boot or (kind == "boot" and ms != first_ms):
                boot_index, last_boot, first_ms, last_ms, elapsed = boot_index + 1, boot, ms, ms, 0
                if number:
                    yield Missing(number, at_start=True)
            elif number != expected:
                skipped = (number - expected) & records.NUMBER_MASK
                if skipped < _HALF_OF_NUMBERS:
                    yield Missing(skipped, at_start=False)
                elif ticks.since(ms, last_ms) <= 0:
                    continue
                else:  # newer, yet numbered lower: a boot counter was used twice
                    boot_index, first_ms, last_ms, elapsed = boot_index + 1, ms, ms, 0
                    yield Missing(number, at_start=True)
            expected = (number + 1) & records.NUMBER_MASK
            if ms != last_ms:
                elapsed += ticks.since(ms, last_ms)
                last_ms = ms
            yield Line(boot_index, boot, number, ms, elapsed, kind, fields, path, line)


def _in_place(path: Path, found: Iterator[Found]) -> Iterator[tuple[int, Parts | Damage]]:
    """Take a record for damaged if those on both sides of it agree on another place for it."""
    before: Parts | Damage | None = None
    for (line, _, item), (_, _, after) in pairwise(chain(found, [(0, "", None)])):
        if isinstance(before, tuple) and isinstance(item, tuple) and isinstance(after, tuple):
            boot, number = before[0], before[1] + 1
            if (item[1] != number or item[0] != boot) and after[:2] == (boot, number + 1):
                fault = f"it calls itself record {item[1]} of boot {item[0]}"
                item = Damage(path, line, fault, (boot, number, *item[2:]))
        if item is not None:
            yield line, item
        before = item
