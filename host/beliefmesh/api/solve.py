"""Solve a site on the desktop, by one method of the reference package."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from beliefmesh.errors import InputError
from beliefmesh.plan import choose_task, with_numbers
from beliefmesh.result import Centers, Links, Result, Score, relative_gap, within
from beliefmesh.scenario import (
    DEFAULT_TIME_LIMIT_S,
    Fault,
    Task,
    require,
    require_positive,
    require_tolerance,
)
from beliefmesh.sites.names import find_node
from beliefmesh.sites.site import Site
from beliefmesh_reference import dual, exact, max_product, validity
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.max_product.passing import PASSES

Method = Literal["exact", "lp", "bp", "dual", "smoothed-dual"]

_DESCENTS = ("dual", "smoothed-dual")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `solve`. None leaves a choice to the site or to the method."""

    method: Method = "exact"
    task: Task | None = None
    b: int = 3
    faults: tuple[Fault, ...] = ()
    time_limit: float = DEFAULT_TIME_LIMIT_S
    tolerance: float | None = None
    seed: int = 0
    passes: int | None = None
    messages: Literal["broadcast", "per-neighbor"] | None = None
    schedule: Literal["synchronous", "random"] | None = None
    damping: float | None = None
    repair: Literal["full", "minimal"] | None = None

    def __post_init__(self) -> None:
        require(self.b >= 1, "-b", self.b, "at least 1")
        require(self.seed >= 0, "--seed", self.seed, "zero or more")
        require_positive("--time-limit", self.time_limit)
        if self.tolerance is not None:
            require_tolerance(self.tolerance)
        if self.passes is not None:
            require(self.passes >= 0, "--passes", self.passes, "zero or more")
        if self.damping is not None:
            require(0 <= self.damping < 1, "--damping", self.damping, "at least 0 and under 1")
        self._only_for(("bp",), "messages", "schedule", "damping", "repair")
        self._only_for(("bp", *_DESCENTS), "passes")
        if self.method in _DESCENTS and self.task in ("centers", "both"):
            raise InputError(f"--task {self.task}: --method {self.method} solves links only")

    def variant(self) -> max_product.Variant:
        chosen: dict[str, Any] = {
            name: value
            for name in ("messages", "schedule", "damping", "seed")
            if (value := getattr(self, name)) is not None
        }
        return replace(max_product.Variant(), **chosen)

    def _only_for(self, methods: tuple[str, ...], *options: str) -> None:
        for option in options:
            if getattr(self, option) is not None and self.method not in methods:
                raise InputError(
                    f"--{option} goes with --method {' or '.join(methods)}, not {self.method}"
                )


def posed_site(site: Site, request: Request) -> Site:
    """What is to be solved: the nodes that outlive the faults, with the numbers of the tasks."""
    site = with_numbers(site)
    if request.method in _DESCENTS and site.instance.weights is None:
        raise InputError(f"--method {request.method}: {site.name} gives its links no weight")
    task = "links" if request.method in _DESCENTS else choose_task(site, request.task)
    instance = _survivors(site, request.faults) if request.faults else site.instance
    if task == "links":
        instance = replace(instance, costs=None, center_costs=None)
    elif task == "centers":
        instance = replace(instance, weights=None)
    return site.part(instance)


def _survivors(site: Site, faults: tuple[Fault, ...]) -> Instance:
    names = site.instance.names
    alive = dict.fromkeys(names, True)
    for fault in sorted(faults):
        if (node := find_node(names, fault.node)) is None:
            option = f"--{fault.kind} {fault.node}@{fault.at_s:g}"
            raise InputError(f"{option}: {site.name} has no node of that name")
        alive[names[node]] = fault.kind != "kill"
    if not any(alive.values()):
        raise InputError("--kill: no node is left to solve for")
    return site.instance.restricted([name for name in names if alive[name]])


def solve_site(posed: Site, request: Request, note: Callable[[str], None]) -> Result:
    """Fill in what the method gives and nothing else. `note` hears how an iteration ended."""
    solver = _Solver(posed.instance, request, note)
    result = solver.result
    if request.tolerance is not None and request.method in ("lp", "bp"):
        result.warnings.append(f"--tolerance has no effect: --method {request.method} gives no gap")
    try:
        if posed.instance.weights is not None:
            result.links = solver.links()
        if posed.instance.costs is not None:
            result.centers = solver.centers()
    except TimeoutError:
        result.verdict = "incomplete"
        result.problems.append(f"the LP was not solved in {request.time_limit:g} s (--time-limit)")
    else:
        result.verdict = "fail" if result.problems else "pass"
    return result


class _Solver:
    """Runs the method, and checks its answers as a network's would be checked."""

    def __init__(self, instance: Instance, request: Request, note: Callable[[str], None]) -> None:
        self.result = Result(verdict="pass", nodes=list(instance.names))
        self._instance = instance
        self._request = request
        self._note = note
        self._passes = PASSES if request.passes is None else request.passes

    def links(self) -> Links:
        instance, request = self._instance, self._request
        b, limit = request.b, request.time_limit
        if request.method == "lp":
            return Links(bound=exact.relax_links(instance, b, limit).bound)
        if request.method == "exact":
            solution = exact.solve_links(instance, b, limit)
            links = self._checked_links(solution.edges)
            self._add_proof("links", links, solution)
        elif request.method == "bp":
            run = max_product.find_links(
                instance,
                b,
                request.variant(),
                passes=self._passes,
                repair="trim" if request.repair == "minimal" else "fill",
                time_limit=limit,
            )
            self._describe("links", run)
            links = replace(self._checked_links(run.edges), undecided=run.undecided)
        else:
            descent = dual.descend(
                instance,
                b,
                smoothed=request.method == "smoothed-dual",
                passes=request.passes,
                seed=request.seed,
                time_limit=limit,
            )
            self._note(f"links: stopped at pass {descent.passes}")
            links = self._checked_links(descent.edges)
            self._add_gap("links", links, descent.value, descent.dual_value)
        return links

    def centers(self) -> Centers:
        instance, request = self._instance, self._request
        self.result.warnings += [
            f"{name} stays unassigned: it may not be a center, and has no neighbor that may"
            for name, served in zip(instance.names, validity.servable(instance), strict=True)
            if not served
        ]
        if request.method == "lp":
            return Centers(bound=exact.relax_centers(instance, request.time_limit).bound)
        if request.method == "exact":
            solution = exact.solve_centers(instance, request.time_limit)
            centers = self._checked_centers(solution.assignment)
            self._add_proof("centers", centers, solution)
            return centers
        run = max_product.find_centers(
            instance,
            request.variant(),
            passes=self._passes,
            repair="cover" if request.repair == "minimal" else "polish",
            time_limit=request.time_limit,
        )
        self._describe("centers", run)
        return self._checked_centers(run.assignment)

    def _checked_links(self, edges: list[tuple[str, str]]) -> Links:
        violations = validity.check_links(self._instance, self._request.b, validity.held_by(edges))
        self.result.problems += [violation.message for violation in violations]
        return Links(
            edges=edges,
            bridges=[],
            components=validity.count_components(self._instance.names, edges),
            value=validity.links_value(self._instance, edges),
            valid=not violations,
        )

    def _checked_centers(self, assignment: dict[str, str | None]) -> Centers:
        violations = validity.check_centers(self._instance, assignment)
        self.result.problems += [violation.message for violation in violations]
        value = validity.centers_value(self._instance, assignment)
        return Centers(assignment=assignment, value=value, valid=not violations)

    def _add_proof(
        self, task: str, score: Score, solution: exact.LinksSolution | exact.CentersSolution
    ) -> None:
        score.optimum, score.bound = solution.optimum, solution.bound
        self._add_gap(task, score, solution.value, solution.best_bound)
        if solution.optimum is None:
            self.result.warnings.append(
                f"{task}: no optimum was proven in {self._request.time_limit:g} s (--time-limit), "
                "so the gap is taken against the best bound"
                + ("" if solution.bound_is_lp else "; that bound is weaker than the unfinished LP")
            )

    def _add_gap(self, task: str, score: Score, value: float, bound: float) -> None:
        score.best_bound = bound
        score.gap = relative_gap(value, bound)
        tolerance = self._request.tolerance
        if tolerance is not None and not within(score.gap, tolerance):
            self.result.problems.append(
                f"{task}: {value:.9g} is not within {tolerance:.2%} of the bound {bound:.9g}"
            )

    def _describe(self, task: str, run: max_product.LinksRun | max_product.CentersRun) -> None:
        ending = "converged" if run.converged else "had not converged"
        self._note(f'{task}: {ending} at pass {run.passes}, with {run.undecided} left at "?"')
        if not run.converged and run.passes < self._passes:
            self.result.warnings.append(f"{task}: max-product was stopped by --time-limit")
