"""Radios that fail for a time, or that work poorly."""

from functools import partial

import beliefmesh
from beliefmesh.scenario import Weights
from beliefmesh.sites import Site
from tools import scenarios
from tools.bench.trials import (
    LOSS,
    Rows,
    dataset,
    each,
    how_many,
    percents,
    seeds_that,
    spread,
    true_gaps,
)
from tools.scenarios import WEIGHTS
from tools.scoring import Gaps, gaps, weight_error
from tools.sites import paper_site

_JUDGED_S = 60
_BURST_S = 1.0
_BURSTY_MINUTES = 3
_LINKS_WITHIN_S = 5
_WEIGHTS_WITHIN = 0.1
_LOOK_S = 0.1
_POOR_LINK_S = 300


def blackouts(seeds: range) -> Rows:
    def trial(weights: Weights, seed: int) -> tuple[float, float, bool]:
        network = scenarios.blackout(seed, weights)
        cleared_s = linked_s = network.plan.scenario.jams[0].end_s
        network.run_until(cleared_s)
        while network.now < cleared_s + 2 * _LINKS_WITHIN_S or linked_s == network.now < _JUDGED_S:
            lacking = scenarios.lacks_a_link(network)
            network.run_until(min(network.now + _LOOK_S, _JUDGED_S))
            linked_s = network.now if lacking else linked_s
        network.run_until(_JUDGED_S)
        return linked_s - cleared_s, weight_error(network), not network.problems()

    for weights in WEIGHTS:
        waits, errors, valid = zip(*each(partial(trial, weights), seeds), strict=True)
        late = [seed for seed in seeds if waits[seed] > _LINKS_WITHIN_S]
        off = [seed for seed in seeds if errors[seed] > _WEIGHTS_WITHIN]
        yield (
            f"a blackout of 0.5 to 3 s while 2 to 8 nodes form, {weights}",
            len(seeds),
            f"links {spread(waits, '.1f')} s after it, {seeds_that('late', late)}; at 60 s "
            f"{how_many(valid)} valid, worst weight {percents(errors)}% off, "
            f"{seeds_that('over 10%', off)}",
            "5 s; 10%",
        )


def bursts(nodes: int, seeds: range) -> Rows:
    def trial(seed: int) -> Gaps:
        site = paper_site(seed, nodes)
        network = scenarios.start(site, seed=seed, weights="measured", loss=LOSS, burst=_BURST_S)
        network.run_until(_JUDGED_S)
        return gaps(network)

    label = f"10% loss in bursts of 1 s, {nodes} nodes, at 60 s"
    yield label, len(seeds), true_gaps(each(trial, seeds)), "1.5% (5%)"


def bursts_when_settled(nodes: int, released: bool, seeds: range) -> Rows:
    def trial(weights: Weights, seed: int) -> float:
        site = paper_site(seed, nodes)
        network = scenarios.start(site, released=released, seed=seed, weights=weights, loss=LOSS)
        network.run_until(_JUDGED_S)
        before, network.channel.burst = network.progress.changes, _BURST_S
        network.run_for(60 * _BURSTY_MINUTES)
        return (network.progress.changes - before) / _BURSTY_MINUTES

    for weights in WEIGHTS:
        yield (
            f"such bursts from 60 s on, {nodes} nodes, {weights}" + ", the release" * released,
            len(seeds),
            f"{spread(each(partial(trial, weights), seeds), '.1f')} changes a minute",
            "" if released else "a tenth of the release's",
        )


def grenoble(seeds: range) -> Rows:
    def trial(site: Site, seed: int) -> tuple[float, Gaps, Gaps]:
        network = scenarios.start(site, seed=seed, loss=LOSS)
        at_a_minute: list[Gaps] = []

        def look(_: str = "") -> None:
            if network.now >= _JUDGED_S and not at_a_minute:
                at_a_minute.append(gaps(network))

        network.settle(look)
        end_s, at_end = network.now, gaps(network)
        network.run_until(max(end_s, _JUDGED_S))
        look()
        return end_s, at_end, at_a_minute[0]

    for channel in (11, 20):
        site = beliefmesh.load_site(dataset("grenoble.k7.gz"), trace_channel=channel)
        ends, at_end, at_a_minute = zip(*each(partial(trial, site), seeds), strict=True)
        label = f"Grenoble trace, channel {channel}, 10% loss"
        yield (
            f"{label}, at the run's end, {spread(ends, '.0f')} s",
            len(seeds),
            true_gaps(at_end),
            "2%",
        )
        yield f"{label}, at 60 s", len(seeds), true_gaps(at_a_minute), "2%"


def poor_link(seeds: range) -> Rows:
    def trial(seed: int) -> tuple[int, int, bool]:
        network = scenarios.poor_given_link(seed)
        network.run_until(_JUDGED_S)
        early = network.progress.changes
        network.run_until(_POOR_LINK_S)
        changes = network.progress.changes
        return changes, changes - early, network.links() == {("a", "b"), ("c", "d")}

    changes, late, avoided = zip(*each(trial, seeds), strict=True)
    yield (
        "a given link that delivers 20%, for 300 s",
        len(seeds),
        f"{spread(changes, '.0f')} changes, {spread(late, '.0f')} of them after 60 s; "
        f"{how_many(avoided)} end on the links that work",
        "held down",
    )
