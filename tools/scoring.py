"""The gaps that `verify` would report, taken from a live simulation with no logs in between."""

from typing import NamedTuple

from beliefmesh.result import Centers, Links, Result, relative_gap
from beliefmesh.runs.manifest import Truth
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S
from beliefmesh.simulator import LiveSimulation
from beliefmesh.verdict import truth
from beliefmesh.verdict.answer import (
    UNRATED,
    Answer,
    center_violations,
    link_violations,
    linked_names,
    pairs,
)
from beliefmesh_reference.exact import solve_centers, solve_links
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import centers_value, count_components, links_value


class Gaps(NamedTuple):
    """Shares of the optimum, and None for a task that was left out or an invalid network.

    Given weights are the true ones, so both kinds of gap are then the same.
    """

    problems: list[str]
    links: float | None = None
    centers: float | None = None
    true_links: float | None = None
    true_centers: float | None = None

    @property
    def valid(self) -> bool:
        return not self.problems

    @property
    def worst(self) -> float:
        return max(self.links or 0.0, self.centers or 0.0)

    @property
    def worst_true(self) -> float:
        return max(self.true_links or 0.0, self.true_centers or 0.0)


def gaps(network: LiveSimulation) -> Gaps:
    plan, answer, b = network.plan, network.answer(), network.plan.scenario.b
    instance = network.agreed() if plan.measured else true_instance(network)
    if problems := _broken_rules(network, instance, answer):
        return Gaps(problems)
    links, centers = Links(valid=plan.links), Centers(valid=plan.centers)
    if plan.links:
        links.edges = pairs(answer.links)
        best = solve_links(instance.without(plan.batteries), b, DEFAULT_TIME_LIMIT_S).best_bound
        links.gap = links.true_gap = relative_gap(links_value(instance, links.edges), best)
    if plan.centers:
        centers.assignment = answer.assignment
        cost = centers_value(instance, answer.assignment)
        best = solve_centers(instance, DEFAULT_TIME_LIMIT_S).best_bound
        centers.gap = centers.true_gap = relative_gap(cost, best)
    if plan.measured:
        result = Result(verdict="pass", nodes=[*instance.names], links=links, centers=centers)
        truth.add_scores(result, plan.site, _radio(network), instance, b, DEFAULT_TIME_LIMIT_S)
    return Gaps([], links.gap, centers.gap, links.true_gap, centers.true_gap)


def true_instance(network: LiveSimulation) -> Instance:
    """The running nodes, with the given numbers or those that they would measure without error."""
    site, running = network.plan.site, tuple(network.centers())
    if network.plan.measured:
        return truth.true_instance(site, _radio(network), running)
    return site.instance.restricted(running).with_sleepers(network.plan.batteries)


def weight_error(network: LiveSimulation) -> float:
    """How far off the worst link's weight is, as a share of the true one: 1 if it is missed."""
    true, agreed = true_instance(network), network.agreed()
    errors = [0.0]
    for (one, other), weight in zip(true.edges.tolist(), true.require_weights(), strict=True):
        link = agreed.link(true.names[one], true.names[other])
        errors.append(1.0 if link is None else abs(agreed.require_weights()[link] / weight - 1))
    return float(max(errors))


def settled_s(network: LiveSimulation) -> float:
    """From the last board's start to the last change."""
    return max(network.progress.last_change_s - network.progress.last_boot_s, 0.0)


def frame_rates(network: LiveSimulation, seconds: float) -> dict[str, float]:
    """Run on, and give the frames a second from each node that stays on throughout."""
    before = {name: (node, node.counters["sent"]) for name, node in network.running().items()}
    network.run_for(seconds)
    running = network.running()
    return {
        name: (node.counters["sent"] - sent) / seconds
        for name, (node, sent) in before.items()
        if running.get(name) is node
    }


def _broken_rules(network: LiveSimulation, instance: Instance, answer: Answer) -> list[str]:
    """Unlike `problems()`, this lets ends differ on a link that neither holds, as `verify` does."""
    plan = network.plan
    links = link_violations(instance, plan.scenario.b, answer, UNRATED, plan.batteries)
    broken = [*links] if plan.links else []
    broken += center_violations(instance, answer, UNRATED) if plan.centers else []
    problems = [violation.message for violation in broken]
    problems += [text for ends, text in network.disputes().items() if answer.uses(*ends)]
    instance = instance.without(plan.batteries)
    pieces = count_components(instance.names, pairs(answer.links) + pairs(answer.bridges))
    if plan.scenario.connect and pieces > count_components(instance.names, linked_names(instance)):
        problems.append(f"the links and bridges leave {pieces} pieces")
    return problems


def _radio(network: LiveSimulation) -> Truth:
    return Truth(network.channel.truth(), network.channel.loss)
