"""`beliefmesh.solve`: a site solved on this computer, by one method of the reference package."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from beliefmesh import feedback
from beliefmesh.api.load_site import AnyPath, open_site
from beliefmesh.api.options import RADIO_ONLY, SOLVE, SolveOptions, takes
from beliefmesh.api.waiting import interruptibly
from beliefmesh.errors import InputError
from beliefmesh.plan import choose_task, spelled, with_batteries, with_numbers
from beliefmesh.result import Centers, Links, Result, Score, relative_gap, within
from beliefmesh.runs import layout
from beliefmesh.scenario import Fault, FaultOptions
from beliefmesh.sites.nodelink import to_node_link
from beliefmesh.sites.site import Site
from beliefmesh_reference import dual, exact, max_product, validity
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.max_product.passing import PASSES

_DESCENTS = ("dual", "smoothed-dual")
_VARIANT = ("messages", "schedule", "damping")
_ONLY_FOR = dict.fromkeys((*_VARIANT, "repair"), ("bp",)) | {"passes": ("bp", *_DESCENTS)}


@takes(SOLVE)
def solve(site: Site | AnyPath, **options: Any) -> Result:
    """Solve a site with no nodes and no radio. With faults, for the nodes that outlive them."""
    request, faults = SolveOptions.of(options), FaultOptions.of(options).parse()
    _check_method(request)
    for keyword, each in RADIO_ONLY.items():
        if options[keyword] != each.default:
            feedback.warn(f"{each.flag} has no effect: `solve` uses no radio")
    if out := request.out:
        _check_folder(out, request.overwrite)
    site = open_site(site, options)
    if request.weights == "measured" and site.trace is None:
        raise InputError(
            f"--weights measured: {site.name} holds no measurements; "
            "`beliefmesh simulate` lets nodes make them"
        )
    posed = _posed_site(site, request, faults)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    result = interruptibly(lambda: _solve_site(posed, request))
    if out:
        layout.write_json(out / layout.INSTANCE, to_node_link(posed))
        layout.write_json(out / layout.RESULT, result.to_dict())
        feedback.note(f"result: {out / layout.RESULT}")
    return result


def _check_method(request: SolveOptions) -> None:
    for option, methods in _ONLY_FOR.items():
        if getattr(request, option) is not None and request.method not in methods:
            raise InputError(
                f"--{option} goes with --method {' or '.join(methods)}, not {request.method}"
            )
    if request.method in _DESCENTS and request.task in ("centers", "both"):
        raise InputError(f"--task {request.task}: --method {request.method} solves links only")


def _check_folder(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder}: this is a file; name a folder")
    if layout.is_run_folder(folder):
        raise InputError(
            f"--out {folder}: this holds a run, with a result of its own; name another"
        )
    for file in (folder / layout.RESULT, folder / layout.INSTANCE):
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists: choose another --out, or add --overwrite")


def _posed_site(site: Site, request: SolveOptions, faults: tuple[Fault, ...]) -> Site:
    """What is to be solved: the nodes that outlive the faults, with the numbers of the tasks."""
    site = with_numbers(with_batteries(site, request.battery))
    if request.method in _DESCENTS and site.instance.weights is None:
        raise InputError(f"--method {request.method}: {site.name} gives its links no weight")
    task = "links" if request.method in _DESCENTS else choose_task(site, request.task)
    instance = _survivors(site, faults) if faults else site.instance
    if task == "links":
        instance = replace(instance, costs=None, center_costs=None)
    elif task == "centers":
        instance = replace(instance, weights=None)
    return site.part(instance)


def _survivors(site: Site, faults: tuple[Fault, ...]) -> Instance:
    names = site.instance.names
    alive = dict.fromkeys(names, True)
    for fault in sorted(faults):
        option = f"--{fault.kind} {fault.node}@{fault.at_s:g}"
        alive[spelled(site, fault.node, option)] = fault.kind != "kill"
    if not any(alive.values()):
        raise InputError("--kill: no node is left to solve for")
    return site.instance.restricted([name for name in names if alive[name]])


def _solve_site(posed: Site, request: SolveOptions) -> Result:
    """Fill in what the method gives and nothing else."""
    solver = _Solver(posed, request)
    result = solver.result
    if len(result.nodes) > 1 and not len(posed.instance.edges):
        result.warnings.append("no pair of nodes is good enough to link, so each stands alone")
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

    def __init__(self, posed: Site, request: SolveOptions) -> None:
        self.result = Result(verdict="pass", nodes=list(posed.instance.names))
        self._instance = posed.instance.with_sleepers(posed.batteries)
        self._powered = posed.instance.without(posed.batteries)
        self._request = request
        given = {name: getattr(request, name) for name in (*_VARIANT, "seed")}
        self._variant = max_product.Variant(**{k: v for k, v in given.items() if v is not None})
        self._passes = PASSES if request.passes is None else request.passes

    def links(self) -> Links:
        instance, request = self._powered, self._request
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
                self._variant,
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
            feedback.note(f"links: stopped at pass {descent.passes}")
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
            self._variant,
            passes=self._passes,
            repair="cover" if request.repair == "minimal" else "polish",
            time_limit=request.time_limit,
        )
        self._describe("centers", run)
        return self._checked_centers(run.assignment)

    def _checked_links(self, edges: list[tuple[str, str]]) -> Links:
        violations = validity.check_links(self._powered, self._request.b, validity.held_by(edges))
        self.result.problems += [violation.message for violation in violations]
        return Links(
            edges=edges,
            bridges=[],
            components=validity.count_components(self._powered.names, edges),
            value=validity.links_value(self._powered, edges),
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
        feedback.note(f'{task}: {ending} at pass {run.passes}, with {run.undecided} left at "?"')
        if not run.converged and run.passes < self._passes:
            self.result.warnings.append(f"{task}: max-product was stopped by --time-limit")
