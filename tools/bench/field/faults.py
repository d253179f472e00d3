"""Boards that die, keep rebooting, or do not fit the others."""

from functools import partial
from typing import Any

from beliefmesh.scenario import Weights
from beliefmesh.simulator import LiveSimulation
from tools import scenarios
from tools.bench.trials import LOSS, Rows, each, how_many, percents, seeds_that, spread
from tools.scenarios import FORMED_BY_S, WEIGHTS
from tools.scoring import Gaps, frame_rates, gaps
from tools.sites import line_site, paper_site, room_site, small_site

_HEALING_S = 30
_MINUTE_S = 60
_BOOT_PERIODS_S = (5, 2, 12)  # the seeds take turns
_ODD_BOARDS: dict[str, tuple[Weights, dict[str, Any]]] = {
    "chooses only centers": ("given", {"task": "centers"}),
    "measures, among given weights": ("given", {"weights": "measured"}),
    "has given weights, among measured ones": ("measured", {"weights": "given"}),
}


def deaths(seeds: range) -> Rows:
    def trial(weights: Weights, seed: int) -> tuple[Gaps, float]:
        network = scenarios.one_death(seed, weights)
        network.run_until(FORMED_BY_S + _HEALING_S)
        return gaps(network), max(network.progress.last_change_s - FORMED_BY_S, 0)

    for weights in WEIGHTS:
        found, healed = zip(*each(partial(trial, weights), seeds), strict=True)
        over = (
            seeds_that(f"over {most:.0%}", [seed for seed in seeds if found[seed].worst > most])
            for most in (0.01, 0.05)
        )
        yield (
            f"one death among 5 to 10 nodes, {weights}",
            len(seeds),
            f"{how_many(one.valid for one in found)} valid, in {spread(healed, '.1f')} s; "
            f"{percents(one.worst for one in found)}% off, {', '.join(over)}; "
            f"{percents(one.worst_true for one in found)}% off on the true numbers",
            "5 s; 10 in 200 over 1%, and none over 5%",
        )


def boot_loops(seeds: range) -> Rows:
    def trial(in_a_row: bool, weights: Weights, seed: int) -> float:
        site = line_site([9, 8, 7, 6, 5]) if in_a_row else small_site(seed, 20)
        name, period_s = site.instance.names[0], _BOOT_PERIODS_S[seed % len(_BOOT_PERIODS_S)]
        options = {"seed": seed, "weights": weights, "b": 2, "connect": True}
        network = scenarios.boot_loop(site, name, period_s, FORMED_BY_S + 2 * _MINUTE_S, **options)
        network.run_until(FORMED_BY_S + _MINUTE_S)
        rates, near = frame_rates(network, _MINUTE_S), scenarios.in_range_of(site, name)
        return max((rates[other] for other in rates.keys() - near), default=0.0)

    for in_a_row in (True, False):
        for weights in WEIGHTS:
            rates = spread(each(partial(trial, in_a_row, weights), seeds), ".2f")
            yield (
                f"a boot loop, {'6 in a row' if in_a_row else '20 nodes'}, {weights}",
                len(seeds),
                f"in its second minute, {rates} frames a second from the busiest far node",
                "1",
            )


def other_settings(seeds: range) -> Rows:
    def trial(weights: Weights, odd: dict[str, Any], seed: int) -> tuple[float, bool]:
        site = paper_site(seed, 12) if seed % 2 else line_site([9, 1])
        plan = scenarios.plan_of(site, seed=seed, weights=weights, b=1)
        network = scenarios.OddBoard(plan, **odd)
        network.run_until(_MINUTE_S)
        busiest = max(frame_rates(network, _MINUTE_S).values())
        odd_name, held = plan.names[0], network.answer().links
        return busiest, not any(odd_name in links for links in held.values()) and any(held.values())

    for label, (weights, odd) in _ODD_BOARDS.items():
        rates, linked = zip(*each(partial(trial, weights, odd), seeds), strict=True)
        yield (
            f"one board of 3 or 12 {label}",
            len(seeds),
            f"in the second minute, {spread(rates, '.2f')} frames a second from the busiest node; "
            f"the others link without it in {how_many(linked)}",
            "1",
        )


def macs_alike(seeds: range) -> Rows:
    def formed(network: LiveSimulation) -> Gaps:
        network.run_until(FORMED_BY_S)
        return gaps(network)

    def trial(seed: int) -> tuple[Gaps, Gaps]:
        site = room_site(seed, 8)
        alike = scenarios.macs_that_end_alike(site, seed=seed, loss=LOSS)
        return formed(alike), formed(scenarios.start(site, seed=seed, loss=LOSS))

    alike, apart = zip(*each(trial, seeds), strict=True)
    yield (
        "two MACs of 8 that end alike",
        len(seeds),
        f"{how_many(one.valid for one in alike)} valid; centers "
        f"{percents(one.centers for one in alike)}% off, and with other MACs "
        f"{percents(one.centers for one in apart)}%",
        "no worse",
    )
