"""Each empirical claim of the paper, measured over many sites."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from beliefmesh_reference.baselines import greedy_links, nearest_neighbors
from beliefmesh_reference.dual import COOLING, DualDescent, descend
from beliefmesh_reference.exact import relax_links, solve_centers, solve_links
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Floats, Instance
from beliefmesh_reference.max_product import (
    CentersMaxProduct,
    LinksMaxProduct,
    Variant,
    find_centers,
)
from beliefmesh_reference.rounding import cover, join_nearest, take_links
from beliefmesh_reference.validity import count_components
from tools.paper.experiments import (
    CENTERS_PASSES,
    LINKS_DAMPING,
    MATCHING_NODES,
    NETWORK_B,
    SAME,
    SMOOTHED_PASSES,
    matching_sites,
    paper_links,
    weight_by_pass,
)
from tools.tables import markdown_table

# Passes after which a run counts as not converging. Undamped runs end early or never.
PATIENCE, UNDAMPED_PATIENCE = 3000, 500


def measure_all(seeds: int) -> Iterator[str]:
    sites = [random_site(seed=seed)[0] for seed in range(seeds)]
    yield early_passes(sites)
    yield agreement_with_lp(sites)
    yield shape_of_networks(sites)
    yield matching_methods(seeds)
    yield stuck_descent(seeds)
    yield centers(sites)


def early_passes(sites: Sequence[Instance]) -> str:
    marks = [0, 1, 2, 3, 5, 10, 20, 50]
    shares = np.array(
        [
            weight_by_pass(paper_links(site, NETWORK_B, seed), marks[-1])[marks]
            / solve_links(site, NETWORK_B).value
            for seed, site in enumerate(sites)
        ]
    )
    return markdown_table(
        ["passes", *map(str, marks)],
        [
            ["mean share of the optimum", *(f"{share:.2%}" for share in shares.mean(axis=0))],
            ["worst site", *(f"{share:.2%}" for share in shares.min(axis=0))],
        ],
    )


def agreement_with_lp(sites: Sequence[Instance]) -> str:
    relaxations = [relax_links(site, NETWORK_B) for site in sites]
    tight = sum(not relaxation.fractional.any() for relaxation in relaxations)
    rows = []
    for variant in (
        Variant(schedule="random", damping=LINKS_DAMPING),
        Variant(schedule="random", damping=0),
        Variant(damping=0.5),
        Variant(damping=LINKS_DAMPING),
        Variant(damping=0),
    ):
        passes, equal = [], 0
        for site, relaxation in zip(sites, relaxations, strict=True):
            state = LinksMaxProduct(site, NETWORK_B, variant)
            if state.run(PATIENCE if variant.damping else UNDAMPED_PATIENCE):
                passes.append(state.passes)
            equal += np.allclose(state.estimates(), relaxation.shares)
        rows.append([variant.schedule, variant.damping, len(passes), _spread(passes), equal])
    header = ["schedule", "damping", "converged", "passes: median (range)", "equal to the LP"]
    return f"{markdown_table(header, rows)}\n\nThe LP is whole on {tight} of {len(sites)} sites."


def shape_of_networks(sites: Sequence[Instance]) -> str:
    rows = []
    for name, method in (
        ("optimal b-matching", solve_links),
        ("greedy b-matching", greedy_links),
        ("b nearest neighbors", nearest_neighbors),
    ):
        degrees, shares, split = [], [], 0
        for site in sites:
            answer = method(site, NETWORK_B)
            degrees.append(max(Counter(itertools.chain(*answer.edges)).values()))
            shares.append(answer.value / solve_links(site, NETWORK_B).value)
            in_range = site.named_edges(np.ones(len(site.edges), dtype=bool))
            pieces = count_components(site.names, in_range)
            split += count_components(site.names, answer.edges) > pieces
        rows.append([name, f"{np.mean(shares):.2%}", _spread(degrees), split])
    return markdown_table(
        ["network", "mean share of the optimum", "highest degree: median (range)", "sites split"],
        rows,
    )


def matching_methods(seeds: int) -> str:
    curves: dict[str, list[Floats]] = {}
    for seed, site, optimum in itertools.islice(matching_sites(), seeds):
        hasty = DualDescent(site, smoothed=True, cooling=COOLING**MATCHING_NODES, seed=seed)
        runs: list[tuple[str, LinksMaxProduct | DualDescent, int]] = [
            ("max-product", paper_links(site, 1, seed), 300),
            ("plain descent", DualDescent(site, seed=seed), 300),
            (
                "smoothed, cooled each pass",
                DualDescent(site, smoothed=True, seed=seed),
                SMOOTHED_PASSES,
            ),
            ("smoothed, cooled at the rate of each update", hasty, 300),
        ]
        for name, state, passes in runs:
            curves.setdefault(name, []).append(weight_by_pass(state, passes) / optimum)
    rows = []
    for name, by_site in curves.items():
        shares = np.array(by_site)
        last = shares[:, -1]
        settled = [settling_pass(curve) for curve in shares[last > 1 - SAME]]
        rows.append(
            [
                name,
                f"{shares[:, 12].mean():.1%}",
                shares.shape[1] - 1,
                f"{last.mean():.1%} ({last.min():.1%} to {last.max():.1%})",
                len(settled),
                _spread(settled),
            ]
        )
    header = ["method", "mean after 12 passes", "passes run", "at the end: mean (range)"]
    return markdown_table([*header, "optimal", "passes to stay optimal: median (range)"], rows)


def stuck_descent(seeds: int) -> str:
    """How much of plain descent's result is owed to the repair, which the paper leaves open."""
    results = []
    for seed, site, optimum in itertools.islice(matching_sites(), seeds):
        run, weights = descend(site, seed=seed), site.require_weights()
        tight = np.flatnonzero(run.masses[site.edges].sum(axis=1) <= weights * (1 + SAME))
        at_random = take_links(site, 1, np.random.default_rng(seed).permutation(tight))
        results.append(np.array([run.dual_value, run.value, weights[at_random].sum()]) / optimum)
    names = [
        "the dual's value",
        "matching, lightest links dropped",
        "matching, random links dropped",
    ]
    return markdown_table(
        ["plain descent, over the optimum", "mean", "lowest", "highest"],
        [
            [name, *(f"{share:.1%}" for share in (column.mean(), column.min(), column.max()))]
            for name, column in zip(names, np.transpose(results), strict=True)
        ],
    )


def settling_pass(shares: Floats) -> int:
    """The first pass from which a curve stays at the optimum."""
    return int(np.flatnonzero(shares < 1 - SAME).max(initial=-1)) + 1


def centers(sites: Sequence[Instance]) -> str:
    optima = np.array([solve_centers(site).value for site in sites])

    def row(name: str, passes: int, costs: list[float]) -> list[object]:
        ratios = costs / optima
        return [
            name,
            passes,
            (ratios < 1 + SAME).sum(),
            f"{ratios.mean():.4f}",
            f"{ratios.max():.4f}",
        ]

    rows = []
    for name, variant in (
        ("synchronous, damping 0.5", Variant()),
        ("random order, damping 0.5", Variant(schedule="random")),
        ("synchronous, undamped", Variant(damping=0)),
    ):
        states = [CentersMaxProduct(site, variant) for site in sites]
        for passes in (CENTERS_PASSES, 200):
            for state in states:
                state.run(passes - state.passes)
            rows.append(row(name, passes, [state.answer("cover").value for state in states]))
    polished = [find_centers(site, passes=CENTERS_PASSES).value for site in sites]
    rows.append(row("synchronous, damping 0.5, then local moves", CENTERS_PASSES, polished))
    printed = [_cost_as_printed(site) for site in sites]
    rows.append(row("synchronous, damping 0.5, decision as printed", CENTERS_PASSES, printed))
    return markdown_table(["run", "passes", "optimal", "mean cost over optimum", "worst"], rows)


def _cost_as_printed(site: Instance) -> float:
    """The cost if a node opens whenever the sum of its r exceeds its best a, costs left out."""
    state = CentersMaxProduct(site)
    state.run(CENTERS_PASSES)
    r, a = state.messages
    receivers = site.edges[:, ::-1].ravel()
    best = np.full(len(site.names), -np.inf)
    np.maximum.at(best, receivers, a.ravel())
    lead = np.bincount(receivers, r.ravel(), len(site.names)) - best
    return float(join_nearest(site, cover(site, lead > 0, lead))[1].sum())


def _spread(counts: Sequence[int]) -> str:
    return f"{np.median(counts):g} ({min(counts)} to {max(counts)})" if counts else "-"
