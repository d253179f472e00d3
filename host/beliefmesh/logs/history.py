"""One pass over a node's log: its boots, what it held and saw in each, and what is missing."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

from beliefmesh.errors import InputError
from beliefmesh.logs import fields
from beliefmesh.logs.fields import Hold, Identity, Lost, View
from beliefmesh.logs.reader import Damage, Line, Missing, read_log
from beliefmesh_core import records

# A node sends, and so logs, every 1.5 s at least. The rest allows for a serial line's backlog.
SILENT_S = 4.0
T = TypeVar("T")

_ROUNDING_MS = 1e-3


class Gap(NamedTuple):
    """Records that a node wrote between two run seconds, and that its log lacks."""

    from_s: float
    to_s: float
    records: int
    at_start: bool
    """The log starts in the middle of a boot, as a wrapped flash log or a late terminal does."""


@dataclass(eq=False)
class Life:
    """A node from one boot to the end of that boot's log.

    Times in the lists are milliseconds since its first record; `at_s` gives the run second.
    """

    boot: int
    first_ms: int
    """The board's clock at the first record."""
    index: int
    identity: Identity | None = None
    cause: str | None = None
    """Why it booted, or None if the log lacks the start."""
    last_ms: int = 0
    alive_ms: float = 0
    """The last sign of life: its own last record, or a later frame that a neighbor heard."""
    holds: list[tuple[int, Hold]] = field(default_factory=list)
    """The first `hold`, and each that differs from the one before."""
    views: list[tuple[int, str]] = field(default_factory=list)
    losses: list[tuple[int, Lost]] = field(default_factory=list)
    notes: list[tuple[int, str]] = field(default_factory=list)
    gaps: list[tuple[int, int, Missing]] = field(default_factory=list)
    blind: list[tuple[int, float]] = field(default_factory=list)
    """From a gap to the next `hold`: spans in which the log does not show what was held."""
    counters: dict[str, int] = field(default_factory=dict)
    """Its last `stat`."""
    sent: int = 0
    """Frames: the last `stat`'s count, and each `tx` since."""
    start_s: float = 0.0
    rate: float = 1.0

    def at_s(self, elapsed_ms: float) -> float:
        return self.start_s + elapsed_ms / (1000 * self.rate)

    def elapsed_ms(self, at_s: float) -> float:
        return (at_s - self.start_s) * 1000 * self.rate + _ROUNDING_MS

    @property
    def end_s(self) -> float:
        return self.at_s(max(self.last_ms, self.alive_ms))

    def is_blind(self, at_s: float) -> bool:
        return any(start <= self.elapsed_ms(at_s) < end for start, end in self.blind)

    @property
    def sparse(self) -> bool:
        return self.identity is not None and self.identity.level == "sparse"


@dataclass
class History:
    """What one node's log says, on the run's clock. Nodes in it are MACs; see `Run.name_of`."""

    lives: list[Life] = field(default_factory=list)
    damaged: int = 0
    """Lines that started as a record and could not be read."""
    strangers: set[bytes] = field(default_factory=set)
    """Other boards whose records are in this log. They are left out."""

    @property
    def identity(self) -> Identity | None:
        """Its last `node` record."""
        return next((life.identity for life in reversed(self.lives) if life.identity), None)

    def life_at(self, at_s: float) -> Life | None:
        """The last boot by then. It may have ended since: see `Run.running`."""
        return next((life for life in reversed(self.lives) if life.elapsed_ms(at_s) >= 0), None)

    def hold_at(self, at_s: float) -> Hold | None:
        """What the node last said it held by then, or None if the log does not say."""
        if (life := self.life_at(at_s)) is None:
            return None
        latest = _latest(life.holds, life.elapsed_ms(at_s))
        return latest[1] if latest else None

    def view_at(self, at_s: float) -> tuple[float, View] | None:
        """Its last `view` by then, with the run second at which it was written."""
        life = self.life_at(at_s)
        if life is None or (latest := _latest(life.views, life.elapsed_ms(at_s))) is None:
            return None
        try:
            return life.at_s(latest[0]), fields.view(latest[1])
        except ValueError:
            return None

    def holds(self) -> Iterator[tuple[float, Hold]]:
        """Each change of what it holds, with its run second. A boot starts from nothing."""
        return ((life.at_s(ms), hold) for life in self.lives for ms, hold in life.holds)

    def view_times(self) -> list[float]:
        return [life.at_s(ms) for life in self.lives for ms, _ in life.views]

    def notes(self) -> list[tuple[float, str]]:
        return [(life.at_s(ms), text) for life in self.lives for ms, text in life.notes]

    def gaps(self) -> list[Gap]:
        return [
            Gap(life.at_s(before), life.at_s(after), missing.count, missing.at_start)
            for life in self.lives
            for before, after, missing in life.gaps
        ]

    def counters(self) -> dict[str, int]:
        """The last `stat` of each boot, with the counts of frames and records added up."""
        total: Counter[str] = Counter()
        for life in self.lives:
            for name, count in (life.counters | {"sent": life.sent}).items():
                total[name] = count + (total[name] if name in _COUNTS else 0)
        return dict(total)


# Any other counter is a level, such as the free heap, and its last value stands.
_COUNTS = frozenset(
    ("sent", "bytes", "heard", "malformed", "foreign", "forged", "replayed", "ignored", "unlogged")
)


def scan(paths: Sequence[Path], mac: bytes | None, *, timeline: bool = True) -> History:
    """Read a log once. Without `timeline`, only the boots and their identities are kept."""
    history = History()
    life, missing = None, None
    for item in read_log(paths):
        if isinstance(item, Line):
            if life is None or item.life != life.index:
                life = Life(item.boot, item.ms, item.life)
                history.lives.append(life)
            if missing:
                if timeline:
                    _add_gap(life, missing, item.elapsed_ms)
                missing = None
            life.last_ms = item.elapsed_ms
            if item.kind == "tx":
                life.sent += 1
            elif item.kind == "node" or (timeline and item.kind not in _BULKY):
                try:
                    _add(life, item)
                except ValueError:
                    history.damaged += 1
        elif isinstance(item, Damage):
            history.damaged += 1
        else:
            missing = item
    if mac is not None:
        history.strangers = {life.identity.mac for life in history.lives if life.identity} - {mac}
        history.lives = [
            life for life in history.lives if not life.identity or life.identity.mac == mac
        ]
    return history


_BULKY = frozenset(("step", "rx", "state", "peer"))


def _add(life: Life, record: Line) -> None:
    now, text = record.elapsed_ms, record.fields
    match record.kind:
        case "boot":
            life.cause = fields.PARSERS["boot"](text)
            life.holds.append((now, Hold()))
        case "node":
            _refuse_newer(record)
            life.identity = fields.identity(text)
        case "hold":
            hold = fields.hold(text)
            if not life.holds or life.holds[-1][1] != hold:
                life.holds.append((now, hold))
            if life.blind and life.blind[-1][1] > now:
                life.blind[-1] = (life.blind[-1][0], now)
        case "view":
            if not life.views or life.views[-1][1] != text:
                life.views.append((now, text))
        case "lost":
            life.losses.append((now, fields.lost(text)))
        case "stat":
            life.counters = fields.counters(text)
            life.sent = life.counters.get("sent", life.sent)
        case "note":
            life.notes.append((now, fields.PARSERS["note"](text)))


def _add_gap(life: Life, missing: Missing, now: int) -> None:
    life.gaps.append((life.last_ms, now, missing))
    if not life.blind or life.blind[-1][1] <= life.last_ms:
        life.blind.append((life.last_ms, float("inf")))


def _refuse_newer(record: Line) -> None:
    log_format = int(record.fields.split(" ")[0])
    if log_format > records.FORMAT:
        raise InputError(
            f"{record.path}: this log has format {log_format}, and this beliefmesh reads up to "
            f"format {records.FORMAT}; upgrade beliefmesh"
        )


def _latest(timeline: Sequence[tuple[int, T]], elapsed_ms: float) -> tuple[int, T] | None:
    index = bisect_right(timeline, elapsed_ms, key=lambda entry: entry[0])
    return timeline[index - 1] if index else None
