"""The verdict on a run: is what the nodes hold valid, and how near is it to the optimum?"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from beliefmesh.result import Centers, Links, Result, Score, relative_gap, within
from beliefmesh.runs import layout
from beliefmesh.runs.manifest import Truth, read_truth
from beliefmesh.runs.progress import settled_after_s
from beliefmesh.runs.run import Run
from beliefmesh.runs.sleepers import following_s
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S, require, require_tolerance
from beliefmesh.sites.nodelink import to_node_link
from beliefmesh.sites.notices import listed
from beliefmesh.verdict import misfits, truth
from beliefmesh.verdict.agreed import agreed_instance, with_application_costs
from beliefmesh.verdict.answer import (
    UNRATED,
    Answer,
    center_violations,
    link_violations,
    linked_names,
    pairs,
)
from beliefmesh.verdict.delivery import delivery_warnings
from beliefmesh.verdict.energy import estimate_energy
from beliefmesh.verdict.log_warnings import log_warnings
from beliefmesh.verdict.no_network import why_a_link_was_possible
from beliefmesh.verdict.presence import presence_at
from beliefmesh.verdict.timing import timing
from beliefmesh_reference.exact import CentersSolution, LinksSolution, solve_centers, solve_links
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import (
    OUT_OF_RANGE,
    Violation,
    centers_value,
    count_components,
    links_value,
    servable,
)


@dataclass
class Judgement:
    result: Result
    instance: Instance
    """What was verified: the nodes that were alive, with the numbers of the run's tasks."""
    best_links: LinksSolution | None = None
    best_centers: CentersSolution | None = None


def verify_run(
    run: Run, tolerance: float | None = None, time_limit: float = DEFAULT_TIME_LIMIT_S
) -> Result:
    """Judge a run from its own files, and keep result.json and instance.json in its folder.

    `tolerance` defaults to the run's own. `time_limit` is the solver's seconds for each task.
    """
    return keep_result(run, judge_run(run, tolerance, time_limit))


def keep_result(run: Run, judgement: Judgement) -> Result:
    result = judgement.result
    if run.is_folder:
        try:
            layout.write_json(
                run.path / layout.INSTANCE, to_node_link(run.site_of(judgement.instance))
            )
            layout.write_json(run.path / layout.RESULT, result.to_dict())
        except OSError as problem:
            warning = f"the result could not be kept in {run.path}: {problem.strerror}"
            return replace(result, warnings=[*result.warnings, warning])
    return result


def judge_run(
    run: Run, tolerance: float | None = None, time_limit: float = DEFAULT_TIME_LIMIT_S
) -> Judgement:
    """As `verify_run`, but it writes nothing and has the best answers too."""
    tolerance = run.scenario.tolerance if tolerance is None else tolerance
    require_tolerance(tolerance)
    require(time_limit >= 0, "--time-limit", time_limit, "zero or more")
    return _Judge(run, tolerance, time_limit).judge()


class _Judge:
    def __init__(self, run: Run, tolerance: float, time_limit: float) -> None:
        self.run, self.tolerance, self.time_limit = run, tolerance, time_limit
        self.presence = presence_at(run, run.judged_s)
        self.answer = Answer.of(run.name_of, self.presence.holds, run.batteries)
        self.links = run.scenario.task != "centers"
        self.centers = run.scenario.task != "links"
        self.unlinked = UNRATED if run.weighed_by_nodes else OUT_OF_RANGE
        self.problems = [*run.manifest.lacks, *self.presence.missing.values()]
        self.incomplete = bool(self.problems)
        self.warnings = [*log_warnings(run), *delivery_warnings(run)]
        self.instance = self._instance()
        self.powered = self.instance.without(run.batteries)
        if stranded := self.presence.stranded:
            self.warnings.append(f"left out, with no center until a later wake: {listed(stranded)}")

    def judge(self) -> Judgement:
        run = self.run
        times = timing(run, self.instance)
        result = Result(
            verdict="pass",
            nodes=list(self.instance.names),
            settled_s=times.settled_s,
            healed_s=times.healed_s,
            frames=sum(boot.sent for each in run.histories.values() for boot in each.boots),
            delivery=run.status.delivery if run.status else None,
            energy=estimate_energy(run),
            problems=self.problems,
            warnings=self.warnings,
        )
        if run.watched:  # statuses count no frames, and come too late to time anything
            result.settled_s = result.healed_s = result.frames = None
        judgement = Judgement(result, self.instance)
        if not result.nodes:
            if not self.incomplete:
                self.problems.append("no node was running at the end")
        else:
            if self.links and self.powered.names:
                result.links, judgement.best_links = self._judge_links()
            if self.centers:
                result.centers, judgement.best_centers = self._judge_centers()
            radio = self._true_radio()
            if radio and run.site:
                b = run.scenario.b
                truth.add_scores(result, run.site, radio, self.instance, b, self.time_limit)
            if not self._fails_for_no_network(result, radio):
                self.warnings += truth.shortfalls(result, self.tolerance)
        if self.problems:
            result.verdict = "incomplete" if self.incomplete else "fail"
        if result.verdict == "fail":
            self._warn_if_unsettled(times.last_change_s)
        return judgement

    def _instance(self) -> Instance:
        site = self.run.site
        if site is not None and not self.run.weighed_by_nodes:
            given = site.instance.restricted(self.presence.holds).with_sleepers(self.run.batteries)
            given = given if self.links else replace(given, weights=None)
            if self.centers:
                return with_application_costs(self.run, given, self.presence.views)
            return replace(given, costs=None, center_costs=None)
        agreed = agreed_instance(
            self.presence.views,
            self.run.macs,
            self.run.identity,
            self.links,
            self.centers,
            self.run.batteries,
        )
        for ends, dispute in agreed.disputes.items():
            is_used = self.answer.uses(*ends)
            # Ratings drift, and in a watch the two ends report that at different times.
            if not self.run.watched or (is_used and self.presence.doubtful.isdisjoint(ends)):
                (self.problems if is_used else self.warnings).append(dispute)
        return agreed.instance

    def _judge_links(self) -> tuple[Links, LinksSolution]:
        instance, b = self.powered, self.run.scenario.b
        edges, bridges = pairs(self.answer.links), pairs(self.answer.bridges)
        violations = link_violations(
            self.instance, b, self.answer, self.unlinked, self.run.batteries
        )
        links = Links(
            edges=edges,
            bridges=bridges,
            components=count_components(instance.names, edges + bridges),
            undecided=None if self.run.kind in ("capture", "watched") else self._undecided(),
            value=links_value(instance, edges),
            valid=self._valid(violations),
        )
        if not self.run.manifest.has_neighbors:
            links.components = None
        best = solve_links(instance, b, self.time_limit)
        self._score("links", links, best)
        if links.valid and links.components is not None:
            self._check_connected(links.components)
        return links, best

    def _judge_centers(self) -> tuple[Centers, CentersSolution]:
        instance, assignment = self.instance, self.answer.assignment
        centers = Centers(
            assignment=assignment,
            value=centers_value(instance, assignment),
            valid=self._valid(center_violations(instance, self.answer, self.unlinked)),
        )
        best = solve_centers(instance, self.time_limit)
        self._score("centers", centers, best)
        for name, served in zip(instance.names, servable(instance), strict=True):
            if not served and assignment[name] is None:
                why = (
                    "on a battery it may not be one"
                    if name in self.run.batteries
                    else "it may not be one"
                )
                self.warnings.append(f"{name} has no center: {why}, and has no neighbor that may")
        return centers, best

    def _valid(self, violations: Iterable[Violation]) -> bool | None:
        """None where the logs that are missing would have to say."""
        if not self.run.manifest.has_neighbors:
            return None
        valid: bool | None = None if self.presence.missing else True
        for violation in violations:
            if any(name in self.presence.missing for name in violation.nodes):
                continue
            message = violation.message
            if doubtful := sorted(self.presence.doubtful.intersection(violation.nodes)):
                logs = f"the log of {' and of '.join(doubtful)} may lack a change"
                message += f" ({'a status is awaited' if self.run.watched else logs})"
                self.incomplete = True
                valid = None if valid else valid
            else:
                valid = False
            self.problems.append(message)
        return valid

    def _score(self, task: str, score: Score, best: LinksSolution | CentersSolution) -> None:
        if not self.run.manifest.has_numbers:
            score.value = None
            return
        score.optimum, score.bound, score.best_bound = best.optimum, best.bound, best.best_bound
        against = "the optimum" if best.optimum is not None else "the best bound"
        if best.optimum is None:
            self.warnings.append(
                f"{task}: no optimum was proven in {self.time_limit:g} s, "
                "so the gap is taken against the best bound"
            )
        if not score.valid or score.value is None:
            return
        score.gap = relative_gap(score.value, best.best_bound)
        if not within(score.gap, self.tolerance):
            distance = "far" if score.gap is None else f"{score.gap:.2%}"
            self.problems.append(
                f"{task}: the answer is valid but poor: its value {score.value:.7g} is {distance} "
                f"from {against} {best.best_bound:.7g}, and the tolerance is {self.tolerance:.2%}"
            )

    def _undecided(self) -> int:
        return len(
            {
                self.powered.link(name, self.run.name_of(mac))
                for name, view in self.presence.views.items()
                for mac, neighbor in view.neighbors.items()
                if neighbor.estimate == "?"
            }
            - {None}
        )

    def _check_connected(self, pieces: int) -> None:
        fewest = count_components(self.powered.names, linked_names(self.powered))
        split = f"the links leave the network in {pieces} pieces"
        if self.run.scenario.connect and pieces > fewest:
            self.problems.append(f"{split}, though --connect could leave {fewest}")
        elif pieces > fewest:
            outcome = (
                "join them" if fewest == 1 else f"leave {fewest}, as the radio allows no fewer"
            )
            self.warnings.append(f"{split}; --connect adds bridges that {outcome}")
        elif pieces > 1:
            measured = self.run.weighed_by_nodes
            apart = "with no rated link between them" if measured else "which are out of range"
            self.warnings.append(f"{split}, {apart}: even --connect cannot join them")

    def _true_radio(self) -> Truth | None:
        site = self.run.site
        if site is None or not self.run.manifest.scenario or not self.run.weighed_by_nodes:
            return None
        return read_truth(self.run.path, len(site.instance.names))

    def _fails_for_no_network(self, result: Result, radio: Truth | None) -> bool:
        """Nodes that found nobody are at the optimum of what they know, and must not pass."""
        if result.links_found == 0:
            problem = truth.NOTHING_FOUND
        elif self._has_a_link() or not self.run.manifest.has_neighbors:
            return False
        elif reason := why_a_link_was_possible(self.run, self.powered, radio):
            problem = f"no link formed, though {reason}"
            self.incomplete |= bool(self.presence.doubtful)
        else:
            return False
        self.problems.append(problem)
        result.settled_s = None
        return True

    def _has_a_link(self) -> bool:
        """Where only centers are chosen, each node may be its own: knowing a neighbor will do."""
        holds, views = self.presence.holds.values(), self.presence.views.values()
        if self.links:
            return any(hold.links or hold.bridges for hold in holds)
        if self.run.weighed_by_nodes:
            return len(self.instance.edges) > 0
        return any(hold.members for hold in holds) or any(view.neighbors for view in views)

    def _warn_if_unsettled(self, last_change_s: float | None) -> None:
        events = [*self.run.disturbances, last_change_s or 0.0]
        quiet_s = self.run.judged_s - max(events)
        on_desk = self.run.hosted and self.run.kind == "physical"
        wary_s = max(misfits.wariness_s(self.run).values(), default=0.0)
        sleep_s = max((each.period_s for each in self.run.sleepers.values()), default=0.0)
        held_back_s = wary_s + (following_s(sleep_s) if sleep_s else 0.0)
        if 0 <= quiet_s < settled_after_s(self.instance, on_desk) + held_back_s:
            self.warnings.append(
                f"the network had been unchanged for only {quiet_s:.1f} s, and may need longer"
            )
