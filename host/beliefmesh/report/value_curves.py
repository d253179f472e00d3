"""Value against time, beside the best that the nodes then alive could have had.

The faults cut a run into stages, each with one set of living nodes, and each stage is solved for
its own optimum. A link or center of that optimum counts as missed while the network is behind it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from operator import and_, or_

from beliefmesh.errors import InputError
from beliefmesh.replay import site_from_run
from beliefmesh.report.timeline import Pair, Timeline, Toggles, combine, pair, to_ms, unless
from beliefmesh.runs import Run
from beliefmesh.verdict import Judgement
from beliefmesh_reference.exact import CentersSolution, LinksSolution, solve_centers, solve_links
from beliefmesh_reference.instance import Instance

# A report follows every kept run, so the stages before the judged one get little of the solver.
_MOST_LINKS_TO_SOLVE = 6000
_MOST_STAGES = 8
_SECONDS_A_STAGE = 1.0
_ROUNDING = 1e-9

Steps = list[tuple[int, float | None]]
"""From each millisecond on: the value, or None where there is none."""


@dataclass
class Stage:
    """A span in which the same nodes are switched on."""

    span: Toggles
    links: LinksSolution | None
    centers: CentersSolution | None


@dataclass
class Curve:
    values: Steps
    best: Steps
    is_proven: bool
    """False if any step of `best` is only a bound."""


class ValueCurves:
    def __init__(self, run: Run, judgement: Judgement, timeline: Timeline) -> None:
        self.instance = _whole_instance(run, judgement)
        """Of all the run's nodes, with the numbers that their links had last."""
        self.links: Curve | None = None
        self.centers: Curve | None = None
        self.missed_links: dict[Pair, Toggles] = {}
        self.missed_centers: dict[str, Toggles] = {}
        if not run.manifest.has_numbers:
            return
        stages = list(_stages(run, judgement, self.instance, timeline))
        if judgement.best_links and self.instance.weights is not None:
            self.links = _curve(self._link_values(timeline), [(s.span, s.links) for s in stages])
        if judgement.best_centers and self.instance.costs is not None:
            costs = self._costs(run, timeline)
            self.centers = _curve(costs, [(s.span, s.centers) for s in stages])
        for stage in stages:
            self._add_missed(stage, timeline)

    def _link_values(self, timeline: Timeline) -> Steps:
        weights = self.instance.require_weights()
        rows = ((self.instance.link(*ends), toggles) for ends, toggles in timeline.links.items())
        return _total((float(weights[row]), toggles) for row, toggles in rows if row is not None)

    def _costs(self, run: Run, timeline: Timeline) -> Steps:
        """A node with no center yet counts as its own, or the cost would start at a perfect 0."""
        costs, opening = self.instance.require_costs()
        terms = []
        alone = {name: timeline.running.get(name, []) for name in self.instance.names}
        for name, toggles in alone.items():
            if toggles and not run.switched_off(name, 0.0):
                alone[name] = [0, *toggles[1:]]  # also while it is still powering on
        self._leave_out_the_unservable(alone)
        for (member, center), toggles in timeline.members.items():
            if (row := self.instance.link(member, center)) is not None:
                terms.append((float(costs[row]), toggles))
                alone[member] = unless(alone[member], toggles)
        for index, (name, toggles) in enumerate(alone.items()):
            if name not in run.batteries:  # a stranded one is not judged
                terms.append((float(opening[index]), toggles))
        return _total(terms)

    def _leave_out_the_unservable(self, on: dict[str, Toggles]) -> None:
        """A node that may not be a center counts only while a neighbor that may is on."""
        names, may_open = self.instance.names, self.instance.require_costs()[1] < math.inf
        servable: dict[int, Toggles] = {n: [] for n in range(len(names)) if not may_open[n]}
        for ends in self.instance.edges.tolist():
            for node, neighbor in (ends, ends[::-1]):
                if node in servable and may_open[neighbor]:
                    servable[node] = combine(or_, servable[node], on[names[neighbor]])
        for node, toggles in servable.items():
            on[names[node]] = combine(and_, on[names[node]], toggles)

    def _add_missed(self, stage: Stage, timeline: Timeline) -> None:
        """An answer that ties with the best has missed nothing, however it differs."""
        if self.links and stage.links:
            behind = combine(and_, stage.span, _behind(self.links.values, stage.links.value, 1))
            for ends in (pair(*edge) for edge in stage.links.edges):
                missed = unless(behind, timeline.links.get(ends, []))
                self.missed_links[ends] = combine(or_, self.missed_links.get(ends, []), missed)
        if self.centers and stage.centers:
            steps, best = self.centers.values, stage.centers.value
            behind = combine(and_, stage.span, _behind(steps, best, -1))
            for name, center in stage.centers.assignment.items():
                if name == center:
                    missed = unless(behind, timeline.centers.get(name, []))
                    before = self.missed_centers.get(name, [])
                    self.missed_centers[name] = combine(or_, before, missed)


def _whole_instance(run: Run, judgement: Judgement) -> Instance:
    try:
        return site_from_run(run).instance.with_sleepers(run.batteries)
    except InputError:  # no node logged its links
        return judgement.instance


def _stages(run: Run, judgement: Judgement, whole: Instance, timeline: Timeline) -> Iterator[Stage]:
    starts: list[tuple[int, list[str]]] = []
    for at_s in [0.0, *(fault.at_s for fault in run.faults if fault.at_s <= run.judged_s)]:
        alive = [name for name in whole.names if not run.switched_off(name, at_s)]
        if not starts or alive != starts[-1][1]:
            starts.append((to_ms(at_s), alive))
    earlier = len(starts) - 1
    if earlier <= _MOST_STAGES and earlier * len(whole.edges) <= _MOST_LINKS_TO_SOLVE:
        for (start, alive), (end, _) in pairwise(starts):
            if alive and start < end:
                instance, b = whole.restricted(alive), run.scenario.b
                powered = instance.without(run.batteries)
                yield Stage(
                    [start, end],
                    solve_links(powered, b, _SECONDS_A_STAGE) if judgement.best_links else None,
                    solve_centers(instance, _SECONDS_A_STAGE) if judgement.best_centers else None,
                )
    span = [starts[-1][0], timeline.judged_ms + 1]
    yield Stage(span, judgement.best_links, judgement.best_centers)


def _curve(
    values: Steps, stages: list[tuple[Toggles, LinksSolution | CentersSolution | None]]
) -> Curve:
    best: dict[int, float | None] = {}
    for (start, end), solution in stages:
        best[start], best[end] = solution.best_bound if solution else None, None
    proven = all(solution.optimum is not None for _, solution in stages if solution)
    return Curve(values, sorted(best.items()), proven)


def _total(terms: Iterable[tuple[float, Toggles]]) -> Steps:
    """The sum of the terms that hold; None while an infinite one does."""
    changes: dict[int, list[float]] = defaultdict(list, {0: []})
    for amount, toggles in terms:
        for number, ms in enumerate(toggles):
            changes[ms].append(-amount if number % 2 else amount)
    steps: Steps = []
    total, infinite = 0.0, 0
    for ms, amounts in sorted(changes.items()):
        total = math.fsum([total, *filter(math.isfinite, amounts)])
        infinite += amounts.count(math.inf) - amounts.count(-math.inf)
        value = None if infinite else max(total, 0.0)
        if not steps or value != steps[-1][1]:
            steps.append((ms, value))
    return steps


def _behind(values: Steps, best: float, more_is_better: int) -> Toggles:
    toggles: Toggles = []
    for ms, value in values:
        behind = value is None or (best - value) * more_is_better > _ROUNDING * best
        if behind != len(toggles) % 2:
            toggles.append(ms)
    return toggles
