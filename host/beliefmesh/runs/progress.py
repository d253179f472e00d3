"""Follows a run through its log records, to show how it is going and to say when it is over.

No node knows that the network has settled. A run is over once nothing has changed for longer than
the firmware can take to notice a death, and the last board to boot has had time to form. So must a
neighbor that was left alone for a short while. Battery nodes must have woken, to find out
what has changed, unless they sleep for longer than anyone would wait.
"""

import math

import numpy as np

from beliefmesh.logs import fields
from beliefmesh.logs.fields import Hold
from beliefmesh.plan import Plan
from beliefmesh.runs.sleepers import following_s, kept_for_s
from beliefmesh_core.wakes import LONGEST_COLD_START_MS
from beliefmesh_node.choices import LONGEST_FORMING_BEATS
from beliefmesh_node.liveness import longest_silence_ms
from beliefmesh_node.pacing import beat_ms
from beliefmesh_reference.instance import Instance

_REPAIR_S = 2.0  # from noticing a death to the first change that it causes
_CAP_QUIET_SPELLS = 15  # a network still changing after this many is not going to settle
_LONGEST_AWAITED_PAUSE_MS = 60_000  # a neighbor that is left alone for longer has earned it
_LONGEST_AWAITED_SLEEP_S = 60.0
_LONGEST_SIMULATED_SLEEP_S = 900.0
_AWAITED_SLEEPS = 2.2  # two wakes, by a timer that may be slow
_WAKE_S = 1.0
_CAP_MOVES = 3  # of centers, each of which sleepers have to follow

FOLLOWED = frozenset(("boot", "pace", "hold", "shun", "wary", "sleep"))
"""The kinds of record that `Progress` reads."""


def settled_after_s(instance: Instance, desk: bool) -> float:
    """After this long without a change, every node has noticed any death and acted on it."""
    return _calm_quiet_s(_slowest_beat_ms(instance, desk))


def _calm_quiet_s(beat: int) -> float:
    return longest_silence_ms(beat) / 1000 + _REPAIR_S


def _slowest_beat_ms(instance: Instance, desk: bool) -> int:
    """On a `desk` every board hears every other, which slows them all."""
    degrees = np.bincount(instance.edges.ravel(), minlength=1)
    return beat_ms(len(instance.names) - 1 if desk else int(degrees.max()))


class Progress:
    def __init__(self, plan: Plan, *, desk: bool = False) -> None:
        self._plan = plan
        self._beat_ms = _slowest_beat_ms(plan.site.instance, desk)
        faults, jams = plan.scenario.faults, plan.scenario.jams
        self._last_fault_s = max([0.0, *(f.at_s for f in faults), *(jam.end_s for jam in jams)])
        self.last_boot_s = self.last_change_s = 0.0
        self._last_pause_end_s = self._wary_s = 0.0
        self.changes = 0
        self._held: dict[str, Hold] = {}
        self._moved_s = 0.0  # when a node last changed its center while others slept
        self._first_boot_s: dict[str, float] = {}
        self._sleeps: dict[str, tuple[float, float]] = {}
        """By name: when it first slept, and for how long it last did."""
        self.warning: str | None = None
        """Set if the run was ended by the cap on its length."""

    def add(self, name: str, at_s: float, kind: str, text: str) -> None:
        if kind == "boot":
            self._held[name] = Hold()
            self.last_boot_s = at_s
            self._first_boot_s.setdefault(name, at_s)
        elif kind == "sleep":
            sleep = fields.sleep(text)
            self._sleeps[name] = self._sleeps.get(name, (at_s,))[0], sleep.seconds
            self._held[name] = Hold(center=sleep.center)
        elif kind == "pace":
            self._beat_ms = max(self._beat_ms, beat_ms(fields.pace(text)))
        elif kind == "wary":
            self._wary_s = max(self._wary_s, fields.wary(text) / 1000)
        elif kind == "shun":
            pause_ms = fields.shun(text).pause_ms
            # Past the cap, one pause after another could keep a run going for ever.
            if 0 < pause_ms <= _LONGEST_AWAITED_PAUSE_MS and at_s < self._cap_s:
                self._last_pause_end_s = max(self._last_pause_end_s, at_s + pause_ms / 1000)
        elif kind == "hold" and (hold := fields.hold(text)) != self._held.get(name):
            if self._sleeps and hold.center != self._held.get(name, Hold()).center:
                self._moved_s = at_s
            self._held[name] = hold
            self.last_change_s = at_s
            self.changes += 1

    def add_fault(self, at_s: float) -> None:
        self._last_fault_s = max(self._last_fault_s, at_s)
        self.warning = None

    def finished(self, at_s: float) -> bool:
        if self._plan.scenario.duration_s is not None:
            return at_s >= self._plan.scenario.duration_s
        if at_s < max(self._last_pause_end_s + self._forming_s + _REPAIR_S, self._sleepers_s):
            return False
        disturbed_s = max(self._last_fault_s + self._quiet_s, self.last_boot_s + self._forming_s)
        moved_s = max(self._moved_s, self._last_fault_s)
        changed_s = max(self.last_change_s, moved_s and moved_s + self._following_s)
        if at_s >= max(disturbed_s + _REPAIR_S, changed_s + self._quiet_s):
            return True
        if at_s >= self._cap_s:
            self.warning = (
                f"the network was still changing after {at_s:.0f} s; --duration runs it for longer"
            )
        return self.warning is not None

    def line(self, at_s: float) -> str:
        held = self._held.values()
        parts = [f"{at_s:5.1f} s", f"{len(held)}/{len(self._plan.names)} boards"]
        if self._plan.links:
            parts.append(f"{sum(len(hold.links) for hold in held) // 2} links")
        if self._plan.centers:
            parts.append(f"{sum(hold.center is not None for hold in held)} with a center")
        if self._plan.batteries:
            parts.append(f"{len(self._sleeps)}/{len(self._plan.batteries)} asleep")
        parts.append(f"still for {max(at_s - self.last_change_s, 0):.0f} s")
        return "  ".join(parts)

    @property
    def _quiet_s(self) -> float:
        return _calm_quiet_s(self._beat_ms) + self._wary_s

    @property
    def _forming_s(self) -> float:
        return LONGEST_FORMING_BEATS * self._beat_ms / 1000

    @property
    def _sleepers_s(self) -> float:
        """Until when battery nodes are waited for."""
        scenario, ends = self._plan.scenario, [0.0]
        killed = {fault.node for fault in scenario.faults if fault.kind == "kill"}
        noticed_s = self._last_fault_s and self._last_fault_s + self._quiet_s
        for name in self._plan.batteries & self._first_boot_s.keys():
            if name not in self._sleeps:
                ends.append(self._first_boot_s[name] + LONGEST_COLD_START_MS / 1000)
                continue
            first_s, period_s = self._sleeps[name]
            if self._is_awaited(period_s):
                wakes_s = _AWAITED_SLEEPS * (period_s + _WAKE_S)
                wait_s = kept_for_s(period_s) if name in killed else wakes_s
                ends.append(max(first_s, noticed_s) + wait_s + _REPAIR_S)
        return max(ends)

    @property
    def _following_s(self) -> float:
        periods = [period_s for _, period_s in self._sleeps.values() if self._is_awaited(period_s)]
        return following_s(max(periods)) if periods else 0.0

    def _is_awaited(self, period_s: float) -> bool:
        simulated_s = min(self._plan.scenario.publish_every or 0.0, _LONGEST_SIMULATED_SLEEP_S)
        return period_s <= max(_LONGEST_AWAITED_SLEEP_S, math.ceil(simulated_s))

    @property
    def _cap_s(self) -> float:
        from_s = max(self._last_fault_s, self._sleepers_s) + _CAP_MOVES * self._following_s
        return from_s + self._forming_s + _CAP_QUIET_SPELLS * self._quiet_s
