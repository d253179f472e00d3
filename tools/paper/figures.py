"""The paper's eight figures."""

import itertools
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from beliefmesh_reference.dual import DualDescent
from beliefmesh_reference.exact import relax_links, solve_centers, solve_links
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Floats, Indices
from beliefmesh_reference.max_product import find_centers
from tools.paper.experiments import (
    CENTERS_PASSES,
    MATCHING_NODES,
    NETWORK_B,
    SMOOTHED_PASSES,
    matching_sites,
    paper_links,
    weight_by_pass,
    weight_by_update,
)

SEED = 0
INK, FAINT, BLUE, RED = "#222222", "#b8b8b8", "#1f5fa8", "#d1352b"
# Text stays text and ids are fixed, so that the files are small and a rerun changes no byte.
_SVG = matplotlib.RcParams({"svg.fonttype": "none", "svg.hashsalt": "beliefmesh"})


def draw_all(folder: Path) -> list[Path]:
    """Write paper-1.svg to paper-8.svg."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for number, axes in enumerate([*_network(), *_matching(), *_centers()], start=1):
        paths.append(folder / f"paper-{number}.svg")
        axes.set_title(f"{number}. {axes.get_title()}", fontsize=10)
        figure = axes.get_figure(root=True)
        assert figure is not None
        with matplotlib.rc_context(_SVG):
            figure.savefig(paths[-1], metadata={"Date": None})
    return paths


def _network() -> list[Axes]:
    # The first site whose LP has fractions, as the paper's has, so that there is a "?" to show.
    sites = (random_site(seed=seed) for seed in itertools.count(SEED))
    site, positions = next(
        pair for pair in sites if relax_links(pair[0], NETWORK_B).fractional.any()
    )
    in_range = _map("All links in range", positions)
    _lines(in_range, positions, site.edges, FAINT, 0.6)

    weights = weight_by_update(paper_links(site, NETWORK_B, SEED), 1500, SEED)
    optimum = solve_links(site, NETWORK_B).value
    progress = _curve(f"Max-product, 100 nodes, b = {NETWORK_B}", weights / optimum)

    state = paper_links(site, NETWORK_B, SEED)
    state.run(3000)
    chosen = _map('Links at 1 (blue) and at "?" (red)', positions)
    _lines(chosen, positions, site.edges[state.estimates() == 1], BLUE, 1.1)
    _lines(chosen, positions, site.edges[state.estimates() == 0.5], RED, 1.8)
    return [in_range, progress, chosen]


def _matching() -> list[Axes]:
    seed, site, optimum = next(matching_sites())
    updates = 25 * MATCHING_NODES
    max_product = weight_by_update(paper_links(site, 1, seed), updates, seed)
    plain = weight_by_update(DualDescent(site), updates, seed)
    smoothed = weight_by_pass(DualDescent(site, smoothed=True, seed=seed), SMOOTHED_PASSES)
    setting = f"{MATCHING_NODES} nodes, b = 1"
    return [
        _curve(f"Max-product, {setting}", max_product / optimum),
        _curve(f"Plain dual descent, {setting}", plain / optimum),
        _curve(f"Smoothed dual descent, {setting}", smoothed / optimum, MATCHING_NODES),
    ]


def _centers() -> list[Axes]:
    site, positions = random_site(seed=SEED)
    run = find_centers(site, passes=CENTERS_PASSES, repair="cover")
    ratio = run.value / solve_centers(site).value
    decided = _map(f"Centers after {CENTERS_PASSES} passes: {ratio:.4f} × optimum", positions)
    joins = np.array(
        [
            (site.index[name], site.index[center])
            for name, center in run.assignment.items()
            if center
        ]
    )
    _lines(decided, positions, joins, BLUE, 1.1)
    decided.plot(*positions[np.unique(joins[:, 1])].T, "s", color=RED, markersize=6, zorder=3)
    return [_map("The nodes, before centers are chosen", positions), decided]


def _map(title: str, positions: Floats) -> Axes:
    axes = Figure(figsize=(4, 4), layout="constrained").add_subplot()
    ticks, limits = [-1, 0, 1], (-1.05, 1.05)
    axes.set(title=title, aspect="equal", xlim=limits, ylim=limits, xticks=ticks, yticks=ticks)
    axes.plot(*positions.T, "o", color=INK, markersize=2.5, zorder=2)
    return axes


def _lines(axes: Axes, positions: Floats, pairs: Indices, color: str, width: float) -> None:
    axes.add_collection(LineCollection(list(positions[pairs]), colors=color, lw=width, zorder=1))


def _curve(title: str, shares: Floats, updates_apart: int = 1) -> Axes:
    axes = Figure(figsize=(4, 3), layout="constrained").add_subplot()
    axes.set(title=title, xlabel="node updates", ylabel="weight, % of the optimum")
    axes.axhline(100, color=FAINT, linestyle="--")
    axes.plot(np.arange(len(shares)) * updates_apart, 100 * shares, color=BLUE, linewidth=1.2)
    axes.spines[["top", "right"]].set_visible(False)
    return axes
