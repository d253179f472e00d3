"""Telling apart the boards in one file, as `cat` or a testbed's collector leaves them.

A record does not say whose it is; only the `node` record of each checkpoint does. So the records
are first strung into chains whose numbers run on without a break, and a chain belongs to the board
that its `node` records name. One with no such record goes with the chain before it, as the rest of
a boot does after a lost line.

Boards that start together number their records alike, so interleaved lines need the label that a
collector puts before each. No format is assumed: the label is that part of the lines' prefixes
under which the numbers run on best. Where neither numbers nor labels tell, the file is refused.
"""

import pickle
import re
import tempfile
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from threading import Lock
from typing import IO, NamedTuple
from weakref import finalize

from beliefmesh.errors import InputError
from beliefmesh.logs import fields
from beliefmesh.logs.text import Damage, Found, Parts, find_records
from beliefmesh_core import records

_WORD = re.compile(r"[\w.-]+")
_BYTE_ORDER_MARK = re.compile("\xff\xfe|\xfe\xff|\xef\xbb\xbf")
_MOST_WORDS = 20
_SAMPLED_BREAKS = 2_000

Place = tuple[int, int]
"""A record's boot and number."""


class _Spool:
    """The records of a combined file, kept so that each board's are read without the others'."""

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = Lock()
        finalize(self, self._file.close)

    def add(self, found: Found) -> int:
        offset = self._file.tell()
        pickle.dump((found.line, found.item), self._file)
        return offset

    def get(self, offset: int) -> Found:
        with self._lock:
            self._file.seek(offset)
            line, item = pickle.load(self._file)
        return Found(line, "", item)


@dataclass(frozen=True, eq=False)
class BoardPart:
    """One board's records in a file that also has others'. It passes for that file's path."""

    path: Path
    spool: _Spool
    offsets: "array[int]" = field(default_factory=lambda: array("Q"))

    def __fspath__(self) -> str:
        return str(self.path)

    def __iter__(self) -> Iterator[Found]:
        return map(self.spool.get, self.offsets)


LogFile = Path | BoardPart


class Board(NamedTuple):
    mac: bytes
    name: str
    first: Place
    log: LogFile


@dataclass(eq=False)
class _Chain:
    label: str
    first: Place
    last: Place
    identity: fields.Identity | None = None
    contested: bool = False
    """The record that it waits for has been seen, and was given to another chain."""


def find_boards(path: Path, warn: Callable[[str], None]) -> list[Board] | None:
    """The boards that a file's records name. None if it has no record at all."""
    chains, chain_of_record, doubt = _chains(path, _choose_label(path))
    if not chains:
        return None
    boards = _owners(chains)
    named = {identity.mac: identity.name for identity in boards if identity}
    if len(named) > 1 and doubt:
        raise InputError(
            f"{path}, line {doubt}: the records of several boards are mixed, and nothing says "
            "whose this one is; save a file for each board, or put its name before each line"
        )
    if not named or (len(named) == 1 and all(boards)):
        return [Board(mac, name, chains[0].first, path) for mac, name in named.items()]

    for label in dict.fromkeys(
        c.label for c, board in zip(chains, boards, strict=True) if not board
    ):
        warn(f"{path}: no `node` record says which board wrote the lines of {label!r:.60}")
    spool = _Spool()
    parts: dict[bytes, Board] = {}
    logs = {mac: BoardPart(path, spool) for mac in named}
    for found, chain in zip(find_records(path), chain_of_record, strict=False):
        if board := boards[chain]:
            log = logs[board.mac]
            log.offsets.append(spool.add(found))
            if board.mac not in parts:
                parts[board.mac] = Board(board.mac, named[board.mac], chains[chain].first, log)
    return list(parts.values())


def _chains(
    path: Path, label_of: Callable[[str], str]
) -> tuple[list[_Chain], "array[int]", int | None]:
    """The chains, the index of each record's chain, and the first line whose chain is in doubt."""
    chains: list[_Chain] = []
    chain_of_record = array("L")
    latest: dict[str, int] = {}
    waiting: dict[tuple[str, Place], list[int]] = defaultdict(list)
    doubt = None
    for line, prefix, item in find_records(path):
        label = label_of(prefix)
        index = latest.get(label)
        if isinstance(item, Damage):
            chain_of_record.append(max(len(chains) - 1, 0) if index is None else index)
            continue
        place, identity = item[:2], _identity(item, path)
        others = waiting.get((label, place), []) if waiting else []
        if index is None or not _continues(chains[index], place, identity):
            if index is not None:
                waiting[label, _next(chains[index].last)].append(index)
            fitting = [other for other in others if _continues(chains[other], place, identity)]
            if fitting:
                others.remove(index := fitting[-1])
                if len(fitting) > 1 or chains[index].contested:
                    doubt = doubt or line
            else:
                index = len(chains)
                chains.append(_Chain(label, place, place))
        for other in others:
            chains[other].contested = True
        chain = chains[index]
        chain.last, chain.identity = place, identity or chain.identity
        latest[label] = index
        chain_of_record.append(index)
    return chains, chain_of_record, doubt


def _next(place: Place) -> Place:
    return place[0], (place[1] + 1) & records.NUMBER_MASK


def _continues(chain: _Chain, place: Place, identity: fields.Identity | None) -> bool:
    is_another = identity and chain.identity and identity.mac != chain.identity.mac
    return place == _next(chain.last) and not is_another


def _identity(record: Parts, path: Path) -> fields.Identity | None:
    if record[3] == "node":
        with suppress(ValueError):
            fields.refuse_newer(record[4], path)
            return fields.identity(record[4])
    return None


def _owners(chains: list[_Chain]) -> list[fields.Identity | None]:
    """Whose each chain is. None where no chain under its label names a board."""
    by_label: dict[str, list[_Chain]] = defaultdict(list)
    for chain in chains:
        by_label[chain.label].append(chain)
    owners = {chain: chain.identity for chain in chains}
    for stream in by_label.values():
        # A log may begin shortly before a lost line, and name its board only after that.
        for before, chain in pairwise(stream):
            if _is_same_boot(before, chain):
                owners[chain] = owners[chain] or owners[before]
        for after, chain in pairwise(reversed(stream)):
            if _is_same_boot(chain, after):
                owners[chain] = owners[chain] or owners[after]
        for order in (stream, stream[::-1]):
            for neighbor, chain in pairwise(order):
                owners[chain] = owners[chain] or owners[neighbor]
    return list(owners.values())


def _is_same_boot(before: _Chain, after: _Chain) -> bool:
    return before.last[0] == after.first[0] and before.last[1] < after.first[1]


def _choose_label(path: Path) -> Callable[[str], str]:
    """From a line's prefix to its label, which is empty if the prefixes tell no boards apart."""
    sample = list(islice(_around_breaks(path), 2 * _SAMPLED_BREAKS))
    words = [_words(prefix) for prefix, _ in sample]
    most = max(map(len, words), default=0)
    # Of two that do as well the shorter wins, since the longer may hold the date.
    candidates = [
        *(slice(index, index + 1 or None) for index in range(-most, most)),
        *(part for size in range(2, most + 1) for part in (slice(-size, None), slice(size))),
    ]

    def mended_breaks(part: slice) -> int:
        latest: dict[str, Place] = {}
        count = 0
        for prefix, (_, place) in zip(words, sample, strict=True):
            label = " ".join(prefix[part])
            count += label in latest and _next(latest[label]) == place
            latest[label] = place
        return count

    best = max([slice(0), *candidates], key=mended_breaks)
    gain = mended_breaks(best) - mended_breaks(slice(0))
    if gain <= len(sample) / 8:
        return lambda _: ""
    return lambda prefix: " ".join(_words(prefix)[best])


def _words(prefix: str) -> list[str]:
    return _WORD.findall(_BYTE_ORDER_MARK.sub("", prefix))[-_MOST_WORDS:]


def _around_breaks(path: Path) -> Iterator[tuple[str, Place]]:
    """The prefix and the place of the records on each side of a break in the numbers."""
    intact = ((f.prefix, f.item[:2]) for f in find_records(path) if isinstance(f.item, tuple))
    last = None
    for before, after in pairwise(intact):
        if after[1] != _next(before[1]):
            if before is not last:
                yield before
            yield (last := after)
