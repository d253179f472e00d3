"""Replaying one board's log from a checkpoint, and from the next whenever the thread breaks."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from beliefmesh.logs import fields
from beliefmesh.logs.reader import Line, Missing
from beliefmesh.logs.text import Damage
from beliefmesh.replay.lockstep import INPUTS, Diverged, Lockstep, Unheard, read_part
from beliefmesh.replay.payloads import Payloads
from beliefmesh.replay.restore import restore_node
from beliefmesh.runs import Run
from beliefmesh_core import ticks
from beliefmesh_node import NODE_VERSION

Moment = tuple[int, int]
"""A boot's index in the log, and milliseconds since its first record."""


@dataclass(frozen=True)
class Finding:
    """A record that the replay does not bear out."""

    moment: Moment
    number: int | None
    kind: str
    path: Path
    line: int
    text: str


@dataclass
class Skip:
    """A stretch that could not be replayed."""

    cause: Literal["gap", "start", "payload"]
    start: Moment
    end: Moment | None = None
    """The checkpoint at which the replay went on, if there was one in that boot."""
    records: int = 0
    """Missing from this log."""
    sender: bytes | None = None
    """Whose payload was missing."""
    unless_lost: Finding | None = None
    """What to say if the sender's log turns out to be whole at that time."""


@dataclass
class Outcome:
    compared: int = 0
    """Output records that matched."""
    first_finding: Finding | None = None
    skips: list[Skip] = field(default_factory=list)
    torn: int = 0
    """Lines that were cut off."""
    other_versions: set[str] = field(default_factory=set)
    sparse: bool = False


class Follower:
    def __init__(self, run: Run, name: str, payloads: Payloads) -> None:
        self.outcome = Outcome()
        self.lockstep: Lockstep | None = None
        self._run, self._mac, self._payloads = run, run.macs[name], payloads
        self._last: Line | None = None
        self._missing: Missing | None = None
        self._skip: Skip | None = None
        self._identity: str | None = None  # of the checkpoint being read or followed
        self._parts: list[bytes] = []
        self._from_boot = False

    def take(self, item: Line | Damage | Missing) -> None:
        if isinstance(item, Missing):
            self._missing = item
        elif isinstance(item, Damage):
            self._take_damage(item)
        else:
            if self._last is None or item.boot_index != self._last.boot_index:
                self._stop()
                self._skip = None
            if self._missing:
                self._take_gap(self._missing, item)
            self._last = item
            self._take_record(item)

    def _take_gap(self, missing: Missing, after: Line) -> None:
        self._missing = None
        self._stop()
        if missing.at_start:
            self._begin_skip(Skip("start", _moment(after)))
        else:
            self._begin_skip(Skip("gap", _moment(self._last or after))).records += missing.count

    def _take_record(self, record: Line) -> None:
        try:
            if self.lockstep is None:
                self._seek_checkpoint(record)
            elif record.kind == "node" and record.fields != self._identity:
                raise Diverged("the settings differ from those of the last checkpoint")
            else:
                self.outcome.compared += self.lockstep.follow(record.ms, record.kind, record.fields)
            return
        except Unheard as unheard:
            sender = self._run.name_of(unheard.sender)
            finding = _finding(record, f"the log of {sender} has no frame {unheard.sequence}")
            self._begin_skip(
                Skip("payload", _moment(record), sender=unheard.sender, unless_lost=finding)
            )
        except Diverged as diverged:
            self._add(_finding(record, str(diverged)))
        except Exception as problem:  # a log can lead the node code anywhere
            self._add(_finding(record, f"it cannot be replayed ({problem!r})"))
        self._stop()

    def _seek_checkpoint(self, record: Line) -> None:
        if record.kind == "boot":
            self._from_boot = True
        elif record.kind in INPUTS and (self._from_boot or self._identity):
            # A node logs a checkpoint in one piece, and begins each boot with one.
            raise Diverged("it comes before the checkpoint is whole, and no record is missing")
        elif record.kind == "node":
            if self._is_replayable(record.fields):
                self._identity, self._parts = record.fields, []
            else:
                self._stop()
        elif record.kind == "state" and self._identity:
            part, parts, state = read_part(record.fields)
            if part != len(self._parts):
                raise Diverged(f"it is part {part} of a checkpoint, after {len(self._parts)} parts")
            self._parts.append(state)
            if len(self._parts) == parts:
                self._resume(self._identity, record)

    def _is_replayable(self, text: str) -> bool:
        identity = fields.identity(text)
        if identity.mac != self._mac:
            return False
        if identity.node_version != NODE_VERSION:
            self.outcome.other_versions.add(identity.node_version)
        self.outcome.sparse |= identity.level == "sparse"
        return identity.node_version == NODE_VERSION and identity.level != "sparse"

    def _resume(self, identity: str, record: Line) -> None:
        node = restore_node(identity, b"".join(self._parts))
        self.lockstep = Lockstep(node, self._payloads, self._run.name_of)
        if self._from_boot:
            self.lockstep.count_from_boot()
        if self._skip:
            self._skip.end, self._skip = _moment(record), None

    def _take_damage(self, damage: Damage) -> None:
        """The gap that the lost record leaves stops the replay; here it is only named."""
        if damage.fault is None:
            self.outcome.torn += 1
            return
        last, text = self._last, f"{damage.fault}, so it was changed or damaged"
        moment, number, kind = _moment(last) if last else (0, 0), None, "unreadable"
        if damage.claims:
            boot, number, ms, kind, claimed = damage.claims
            if last and (boot, number) == (last.boot, last.number + 1):
                moment = last.boot_index, last.elapsed_ms + max(0, ticks.since(ms, last.ms))
                text += self._what_differs(ms, kind, claimed)
        self._add(Finding(moment, number, kind, damage.path, damage.line, text))

    def _what_differs(self, ms: int, kind: str, claimed: str) -> str:
        try:
            if self.lockstep and kind not in INPUTS:
                self.lockstep.follow(ms, kind, claimed)
        except (Diverged, ValueError) as problem:
            return f": {problem}" if isinstance(problem, Diverged) else ""
        finally:
            self._stop()
        return ""

    def _add(self, finding: Finding) -> None:
        self.outcome.first_finding = self.outcome.first_finding or finding

    def _begin_skip(self, skip: Skip) -> Skip:
        if self._skip is None or self._skip.cause != skip.cause:
            self._skip = skip
            self.outcome.skips.append(skip)
        return self._skip

    def _stop(self) -> None:
        self.lockstep, self._identity, self._from_boot = None, None, False


def _finding(record: Line, text: str) -> Finding:
    return Finding(_moment(record), record.number, record.kind, record.path, record.line, text)


def _moment(record: Line) -> Moment:
    return record.boot_index, record.elapsed_ms
