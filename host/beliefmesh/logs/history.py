"""One pass over a node's log: its boots, what it held and saw in each, and what is missing."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple, TypeVar

from beliefmesh.logs import fields
from beliefmesh.logs.combined import LogFile
from beliefmesh.logs.fields import Hold, Identity, Lost, Shun, Sleep, View, Woke
from beliefmesh.logs.reader import Line, Missing, read_log
from beliefmesh.logs.text import Damage

# A node sends, and so logs, every 1.5 s at least. The rest allows for a serial line's backlog.
SILENT_S = 4.0
_ROUNDING_MS = 1e-3

T = TypeVar("T")


class Gap(NamedTuple):
    """Records that a node wrote between two run seconds, and that its log lacks."""

    from_s: float
    to_s: float
    records: int
    at_start: bool
    """The log starts in the middle of a boot, as a wrapped flash log or a late terminal does."""


@dataclass(eq=False)
class Boot:
    """A node from one boot to the end of that boot's log.

    Times in the lists are milliseconds since its first record; `at_s` gives the run second.
    """

    counter: int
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
    uncertain: list[tuple[int, float]] = field(default_factory=list)
    """From a gap to the next `hold`: spans in which the log does not show what was held."""
    counters: dict[str, int] = field(default_factory=dict)
    """Its last `stat`."""
    sent: int = 0
    """Frames: the last `stat`'s count, and each `tx` since."""
    start_s: float = 0.0
    rate: float = 1.0
    shuns: list[tuple[int, Shun]] = field(default_factory=list)
    wariness: list[tuple[int, int]] = field(default_factory=list)
    """Each `wary` record."""
    sleeps: list[tuple[int, Sleep]] = field(default_factory=list)
    """A wake is no boot: the clock goes on, though only as exactly as the sleep timer."""
    wakes: list[tuple[int, Woke]] = field(default_factory=list)
    """What it has logged of the battery nodes that it keeps."""

    def at_s(self, elapsed_ms: float) -> float:
        return self.start_s + elapsed_ms / (1000 * self.rate)

    def elapsed_ms(self, at_s: float) -> float:
        return (at_s - self.start_s) * 1000 * self.rate + _ROUNDING_MS

    @property
    def end_s(self) -> float:
        return self.at_s(max(self.last_ms, self.alive_ms))

    def is_uncertain(self, at_s: float) -> bool:
        return any(start <= self.elapsed_ms(at_s) < end for start, end in self.uncertain)

    def has_slept(self, at_s: float) -> bool:
        return bool(self.sleeps) and self.sleeps[0][0] <= self.elapsed_ms(at_s)

    @property
    def on_battery(self) -> bool:
        return bool(self.sleeps) or (self.identity is not None and self.identity.battery)

    @property
    def sparse(self) -> bool:
        return self.identity is not None and self.identity.level == "sparse"

    boot, is_blind = property(attrgetter("counter")), is_uncertain  # their released names


@dataclass
class History:
    """What one node's log says, on the run's clock. Nodes in it are MACs; see `Run.name_of`."""

    lives: list[Boot] = field(default_factory=list)
    """The released name of `boots`."""
    damaged: int = 0
    """Lines that started as a record and could not be read."""
    strangers: set[bytes] = field(default_factory=set)
    """Other boards whose records are in this log. They are left out."""

    @property
    def boots(self) -> list[Boot]:
        return self.lives

    @property
    def identity(self) -> Identity | None:
        """Its last `node` record."""
        return next((boot.identity for boot in reversed(self.boots) if boot.identity), None)

    def boot_at(self, at_s: float) -> Boot | None:
        """The last boot by then. It may have ended since: see `Run.running`."""
        return next((boot for boot in reversed(self.boots) if boot.elapsed_ms(at_s) >= 0), None)

    def hold_at(self, at_s: float) -> Hold | None:
        """What the node last said it held by then, or None if the log does not say."""
        if (boot := self.boot_at(at_s)) is None:
            return None
        latest = _latest(boot.holds, boot.elapsed_ms(at_s))
        return latest[1] if latest else None

    def view_at(self, at_s: float) -> tuple[float, View] | None:
        """Its last `view` by then, with the run second at which it was written."""
        boot = self.boot_at(at_s)
        if boot is None or (latest := _latest(boot.views, boot.elapsed_ms(at_s))) is None:
            return None
        try:
            return boot.at_s(latest[0]), fields.view(latest[1])
        except ValueError:
            return None

    def holds(self) -> Iterator[tuple[float, Hold]]:
        """Each change of what it holds, with its run second. A boot starts from nothing."""
        return ((boot.at_s(ms), hold) for boot in self.boots for ms, hold in boot.holds)

    def view_times(self) -> list[float]:
        return [boot.at_s(ms) for boot in self.boots for ms, _ in boot.views]

    def notes(self) -> list[tuple[float, str]]:
        return [(boot.at_s(ms), text) for boot in self.boots for ms, text in boot.notes]

    def gaps(self) -> list[Gap]:
        return [
            Gap(boot.at_s(before), boot.at_s(after), missing.count, missing.at_start)
            for boot in self.boots
            for before, after, missing in boot.gaps
        ]

    def counters(self) -> dict[str, int]:
        """The last `stat` of each boot, with the counts of frames and records added up."""
        total: Counter[str] = Counter()
        for boot in self.boots:
            for name, count in (boot.counters | {"sent": boot.sent}).items():
                total[name] = count + (total[name] if name in _COUNTS else 0)
        return dict(total)

    life_at = boot_at  # its released name


# Any other counter is a level, such as the free heap, and its last value stands.
_COUNTS = frozenset(
    ("sent", "bytes", "heard", "malformed", "foreign", "forged", "replayed", "ignored", "unlogged")
)


def scan(paths: Sequence[LogFile], mac: bytes | None) -> History:
    """Read a log once. With a `mac`, boots that name another board are left out."""
    history = History()
    boot, missing = None, None
    for item in read_log(paths):
        if isinstance(item, Line):
            if boot is None or item.boot_index != boot.index:
                boot = Boot(item.boot, item.ms, item.boot_index)
                history.boots.append(boot)
            if missing:
                _add_gap(boot, missing, item.elapsed_ms)
                missing = None
            boot.last_ms = item.elapsed_ms
            if item.kind == "tx":
                boot.sent += 1
            elif item.kind not in _BULKY:
                try:
                    _add(boot, item)
                except ValueError:
                    history.damaged += 1
        elif isinstance(item, Damage):
            history.damaged += 1
        else:
            missing = item
    if mac is not None:
        history.strangers = {boot.identity.mac for boot in history.boots if boot.identity} - {mac}
        history.boots[:] = [
            boot for boot in history.boots if not boot.identity or boot.identity.mac == mac
        ]
    return history


_BULKY = frozenset(("step", "rx", "state", "peer"))


def _add(boot: Boot, record: Line) -> None:
    now, text = record.elapsed_ms, record.fields
    match record.kind:
        case "boot":
            boot.cause = fields.PARSERS["boot"](text)
            boot.holds.append((now, Hold()))
        case "node":
            fields.refuse_newer(text, record.path)
            boot.identity = fields.identity(text)
        case "hold":
            hold = fields.hold(text)
            if not boot.holds or boot.holds[-1][1] != hold:
                boot.holds.append((now, hold))
            if boot.uncertain and boot.uncertain[-1][1] > now:
                boot.uncertain[-1] = (boot.uncertain[-1][0], now)
        case "view":
            if not boot.views or boot.views[-1][1] != text:
                boot.views.append((now, text))
        case "lost":
            boot.losses.append((now, fields.lost(text)))
        case "shun":
            boot.shuns.append((now, fields.shun(text)))
        case "wary":
            boot.wariness.append((now, fields.wary(text)))
        case "sleep":
            boot.sleeps.append((now, fields.sleep(text)))
        case "woke":
            boot.wakes.append((now, fields.woke(text)))
        case "stat":
            boot.counters = fields.counters(text)
            boot.sent = boot.counters.get("sent", boot.sent)
        case "note":
            boot.notes.append((now, fields.PARSERS["note"](text)))


def _add_gap(boot: Boot, missing: Missing, now: int) -> None:
    if boot.sleeps and boot.sleeps[-1][0] == boot.last_ms:
        return  # ordinary wakes are not logged to flash, and a chip's own USB misses them too
    boot.gaps.append((boot.last_ms, now, missing))
    if not boot.uncertain or boot.uncertain[-1][1] <= boot.last_ms:
        boot.uncertain.append((boot.last_ms, float("inf")))


def _latest(timeline: Sequence[tuple[int, T]], elapsed_ms: float) -> tuple[int, T] | None:
    index = bisect_right(timeline, elapsed_ms, key=lambda entry: entry[0])
    return timeline[index - 1] if index else None
