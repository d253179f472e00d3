"""Whether a battery node is asleep or dead, and whose member it is.

A sleeper is silent for minutes on end, and on flash its log stops where it first sleeps. So the
powered nodes' logs decide: it is asleep for as long as one of them keeps it as a member. A center
that it has left keeps it for a while too, and then the node's latest wake tells which is the one.

With no keeper it is stranded, as after its center has died or closed. That is no fault, since it
can learn of it only when it wakes. It is lost once a center has let it go for its missed wakes, or
nobody has heard of it for as long. Where its own serial line shows that it lives, and it has had
its chances to join, it is taken at its word and judged like any node.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from beliefmesh.logs.history import SILENT_S, Boot
from beliefmesh_core.wakes import (
    FIRST_PROMISE_S,
    LONGEST_SEARCH_PAUSE_MS,
    MISSED_WAKES,
    PERIODS_TO_FOLLOW,
    SHORTEST_PROMISE_S,
)
from beliefmesh_node.pacing import REVIEW_MS

if TYPE_CHECKING:
    from beliefmesh.runs.run import Run

_REVIEW_S = REVIEW_MS / 1000  # a center counts both times in whole reviews
_DRIFT = 0.05  # of a sleep timer, at the most
_CHANCES = 2  # wakes, to find out that its center does not keep it
# A node that has found no network calls again at a wake after this, by a timer that may be slow.
_BACK_OFF_S = 1.1 * LONGEST_SEARCH_PAUSE_MS / 1000
_SAME_MOMENT_S = 1.0


class Rest(NamedTuple):
    state: Literal["asleep", "stranded", "lost"]
    center: str | None
    """Its center, or unless it is asleep the last that it had."""
    since_s: float = 0.0
    """Unless it is asleep: from when no center has kept it."""


class _Word(NamedTuple):
    """A `sleep` record of its own, or a center's `woke` record."""

    boot: int
    wakes: int
    is_own: bool
    at_s: float
    period_s: float
    center: str | None


class _Spell(NamedTuple):
    """A time in which one powered node lists it as a member."""

    from_s: float
    to_s: float
    keeper: str
    let_go: bool


class Sleeper:
    def __init__(self, run: "Run", name: str, words: list[_Word], spells: list[_Spell]) -> None:
        self._run, self._name, self._history = run, name, run.histories[name]
        self._words = sorted(words, key=lambda word: word[:4])
        self._spells = sorted(spells)

    @property
    def period_s(self) -> float:
        """How long it last said that it sleeps."""
        return self._words[-1].period_s if self._words else 0.0

    def at(self, at_s: float) -> Rest | None:
        """None where its own log tells all, as it does before the node first sleeps."""
        if self._run.watched:
            return self._as_watched(at_s)
        boot = self._history.boot_at(at_s)
        if boot and not boot.has_slept(at_s) and at_s <= boot.end_s + SILENT_S:
            return None
        words = [word for word in self._words if word.at_s <= at_s]
        spells = [spell for spell in self._spells if spell.from_s <= at_s]
        if keepers := [spell.keeper for spell in spells if at_s < spell.to_s]:
            said = (word.center for word in reversed(words) if word.center in keepers)
            return Rest("asleep", next(said, keepers[-1]))
        return self._unkept(at_s, boot, words, spells) if words or spells else None

    def moments(self) -> list[float]:
        """The seconds at which its center can have changed, or it can have started or stopped."""
        run, words = self._run, self._words
        times = {0.0, run.judged_s, *(at_s for at_s, _ in self._history.holds())}
        times |= {at_s for spell in self._spells for at_s in spell[:2] if at_s <= run.end_s}
        times |= {fault.at_s for fault in run.faults if fault.node == self._name}
        times |= {w.at_s for k, w in enumerate(words) if not k or w.center != words[k - 1].center}
        return sorted(times)

    def _unkept(
        self, at_s: float, boot: Boot | None, words: list[_Word], spells: list[_Spell]
    ) -> Rest:
        last = max(spells, key=lambda spell: spell.to_s, default=None)
        center, since_s = (last.keeper, last.to_s) if last else (words[-1].center, words[-1].at_s)
        own = [word for word in words if word.is_own]
        if own and boot and _is_due(own[-1], boot, at_s):
            changes = [change_s for change_s in self._run.disturbances if change_s <= at_s]
            changed_s = max([*changes, since_s] if last else changes, default=None)
            if changed_s is None or _has_had_chances(own, changed_s):
                return Rest("asleep", own[-1].center)
            return Rest("stranded", center, since_s)
        patience_s = kept_for_s(words[-1].period_s if words else FIRST_PROMISE_S)
        is_lost = (last and last.let_go) or at_s > since_s + patience_s
        return Rest("lost" if is_lost else "stranded", center, since_s)

    def _as_watched(self, at_s: float) -> Rest | None:
        """The watch has weighed the statuses in the same way, and logged what follows."""
        boot, hold = self._history.boot_at(at_s), self._history.hold_at(at_s)
        if boot is None or hold is None or at_s > boot.end_s + _SAME_MOMENT_S:
            return None
        if hold.center:
            return Rest("asleep", self._run.name_of(hold.center))
        return Rest("stranded", None, max(s for s, _ in self._history.holds() if s <= at_s + 1e-6))


def kept_for_s(period_s: float) -> float:
    """How long at most a center keeps a silent node that sleeps for so long."""
    return MISSED_WAKES * _promise_s(period_s) + 2 * _REVIEW_S


def following_s(period_s: float) -> float:
    """How long centers stand still after a change, for such nodes to follow it."""
    return PERIODS_TO_FOLLOW * _promise_s(period_s) + _REVIEW_S


def _promise_s(period_s: float) -> float:
    return max(period_s * 9 / 8 + 1, SHORTEST_PROMISE_S)


def find_sleepers(run: "Run") -> dict[str, Sleeper]:
    words: dict[str, list[_Word]] = defaultdict(list)
    spells: dict[str, list[_Spell]] = defaultdict(list)
    for name, history in run.histories.items() if run.batteries else ():
        for boot in history.boots:
            for ms, sleep in boot.sleeps:
                center = run.name_of(sleep.center) if sleep.center else None
                wake = boot.counter, sleep.totals.wakes
                words[name].append(_Word(*wake, True, boot.at_s(ms), sleep.seconds, center))
            for ms, woke in boot.wakes:
                wake = woke.boot, woke.totals.wakes
                word = _Word(*wake, False, boot.at_s(ms), woke.promised_s, name)
                words[run.name_of(woke.mac)].append(word)
            for member, spell in () if name in run.batteries else _spells(run, name, boot):
                spells[member].append(spell)
    return {
        name: Sleeper(run, name, words[name], spells[name])
        for name in run.names
        if name in run.batteries
    }


def _spells(run: "Run", keeper: str, boot: Boot) -> Iterator[tuple[str, _Spell]]:
    kept: dict[bytes, float] = {}
    holds = [(boot.at_s(ms), hold.members) for ms, hold in boot.holds]
    for at_s, members in [*holds, (run.stopped_s(keeper, boot), ())]:
        for mac in [mac for mac in kept if mac not in members]:
            losses = (boot.at_s(ms) for ms, lost in boot.losses if lost.mac == mac)
            let_go = any(abs(lost_s - at_s) < _SAME_MOMENT_S for lost_s in losses)
            yield run.name_of(mac), _Spell(kept.pop(mac), at_s, keeper, let_go)
        for mac in members:
            if run.name_of(mac) in run.batteries:
                kept.setdefault(mac, at_s)


def _is_due(word: _Word, boot: Boot, at_s: float) -> bool:
    """Whether its next wake may still come. The drift of its clock has added up since the boot."""
    next_s = word.at_s + word.period_s
    return at_s <= next_s + _DRIFT * (next_s - boot.start_s) + SILENT_S


def _has_had_chances(own: list[_Word], changed_s: float) -> bool:
    if sum(word.at_s > changed_s for word in own) <= _CHANCES:
        return False
    return own[-1].center is not None or own[-1].at_s > changed_s + _BACK_OFF_S
