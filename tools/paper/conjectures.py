"""A search for counterexamples to the paper's three conjectures about centers.

1. Synchronous and undamped from zero: a center in two passes in a row is one in the LP.
2. At a fixed point, whoever is chosen as a center is one.
3. A fixed point reached undamped from zero is the LP's optimum, which is then whole.

Many instances are laid side by side as one, so that the vectorized rules and a single LP serve them
all. Small instances have whole costs, which keeps undamped messages exact.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from beliefmesh_reference.exact import centers_bound, relax_centers, solve_centers
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Instance, Mask
from beliefmesh_reference.max_product import UNDECIDED, CentersMaxProduct, Variant
from beliefmesh_reference.validity import centers_value
from tools.tables import markdown_table

SAMPLES = {2: 100, 3: 2000, 4: 3000, 5: 1500, 6: 200, 7: 20}
"""Random sets of costs for each connected graph, by its number of nodes."""
PASSES = 100
_DAMPED_PASSES = 300
_BATCH = 2000
_SHRUNK = 5
_DISCOUNT = 1e-4
_CLOSE = 1e-7

FIRST = "1: a center twice in a row, in no optimum of the LP"
SECOND = "2: a fixed point where a node joins a non-center"
THIRD = '3: a fixed point with no "?" that costs more than the LP'
THIRD_UNDECIDED = '3: a fixed point with a "?", where the LP is below the optimum'
KINDS = (FIRST, SECOND, THIRD, THIRD_UNDECIDED)


class Batch:
    """Instances side by side."""

    def __init__(self, parts: Sequence[Instance]) -> None:
        self.parts = parts
        sizes = [len(part.names) for part in parts]
        self.starts = np.cumsum([0, *sizes])
        self.part_of = np.repeat(np.arange(len(parts)), sizes)
        self.whole = Instance.from_arrays(
            np.vstack([part.edges + self.starts[k] for k, part in enumerate(parts)]),
            costs=np.concatenate([part.require_costs()[0] for part in parts]),
            center_costs=np.concatenate([part.require_costs()[1] for part in parts]),
        )

    def any_node(self, flagged: Mask) -> Mask:
        """Which parts have one of these nodes."""
        return np.bincount(self.part_of[flagged], minlength=len(self.parts)) > 0

    def at_rest(self, state: CentersMaxProduct) -> Mask:
        """Make one more pass, and say in which parts it moved no message."""
        before = np.hstack(state.messages)
        state.step()
        moved = (np.abs(np.hstack(state.messages) - before) > 1e-12).any(axis=1)
        nodes = np.zeros(len(self.part_of), dtype=bool)
        nodes[self.whole.edges[moved, 0]] = True
        return ~self.any_node(nodes)


def examine(parts: Sequence[Instance]) -> tuple[Counter[str], dict[str, list[Instance]]]:
    """How many instances meet each conjecture's premise, and those that break its conclusion."""
    batch = Batch(parts)
    nodes = np.arange(len(batch.part_of))
    state = CentersMaxProduct(batch.whole, Variant(damping=0))
    was_center, twice = np.zeros((2, len(nodes)), dtype=bool)
    for _ in range(PASSES):
        state.step()
        is_center = state.estimates() == nodes
        twice |= was_center & is_center
        was_center = is_center
    fixed = batch.at_rest(state)
    lp = relax_centers(batch.whole)

    found: dict[str, list[Instance]] = {kind: [] for kind in KINDS}
    suspects = twice & (lp.shares < 1)
    for k in _where(batch.any_node(suspects)):
        local = _where(suspects[batch.part_of == k])
        if any(_never_a_center(parts[k], node) for node in local):
            found[FIRST].append(parts[k])

    damped = CentersMaxProduct(batch.whole, Variant(damping=0.5))
    damped.run(_DAMPED_PASSES)
    fixed_damped = batch.at_rest(damped)
    broken = fixed & batch.any_node(_strays(state)) | fixed_damped & batch.any_node(_strays(damped))
    found[SECOND] = [parts[k] for k in _where(broken)]

    estimates = state.estimates()
    unsure = batch.any_node(estimates == UNDECIDED)
    for k in _where(fixed & ~unsure & batch.any_node(lp.shares != (estimates == nodes))):
        answer = parts[k].named_assignment(estimates[batch.part_of == k] - batch.starts[k])
        if centers_value(parts[k], answer) > centers_bound(parts[k]) + _CLOSE:
            found[THIRD].append(parts[k])
    for k in _where(fixed & unsure & batch.any_node(lp.fractional)):
        solution = solve_centers(parts[k])
        if solution.value > solution.bound + _CLOSE:
            found[THIRD_UNDECIDED].append(parts[k])

    premises = (batch.any_node(twice), fixed | fixed_damped, fixed & ~unsure, fixed & unsure)
    return Counter({kind: int(met.sum()) for kind, met in zip(KINDS, premises, strict=True)}), found


def small_instances(samples: dict[int, int]) -> Iterator[list[Instance]]:
    """Batches of random whole costs, on every connected graph of each size."""
    random = np.random.default_rng(0)
    batch = []
    for graph in nx.graph_atlas_g():
        if len(graph) not in samples or not nx.is_connected(graph):
            continue
        edges = np.array(graph.edges)
        for _ in range(samples[len(graph)]):
            # Few distinct costs give ties and readable examples; many give the general case.
            dearest = random.choice([2, 4, 10, 100])
            costs = random.integers(1, dearest + 1, len(edges))
            opening = random.integers(1, dearest * random.integers(1, 4) + 1, len(graph))
            batch.append(Instance.from_arrays(edges, costs=costs, center_costs=opening))
            if len(batch) == _BATCH:
                yield batch
                batch = []
    if batch:
        yield batch


def shrink(examples: Sequence[Instance], kind: str) -> Instance:
    """Simplify the smallest few examples for as long as they stay examples, and give the best."""
    kept = sorted(examples, key=_size)[:_SHRUNK]
    while simpler := [variant for example in kept for variant in _simplified(example)]:
        distinct = {_describe(found): found for found in [*kept, *examine(simpler)[1][kind]]}
        smallest = sorted(distinct.values(), key=_size)[:_SHRUNK]
        if list(map(_size, smallest)) == list(map(_size, kept)):
            break
        kept = smallest
    return kept[0]


def _simplified(instance: Instance) -> Iterator[Instance]:
    """The instance without one node, without one link, or with lower costs."""
    costs, opening = instance.require_costs()
    for name in instance.names:
        yield instance.restricted(set(instance.names) - {name})
    for row in range(len(costs)):
        yield replace(
            instance, edges=np.delete(instance.edges, row, 0), costs=np.delete(costs, row)
        )
    numbers = np.concatenate([costs, opening])
    scaled = [np.ceil(numbers * share) for share in np.linspace(0.05, 0.95, 19)]
    for lower in [*scaled, numbers - 1, *(numbers - np.eye(len(numbers)))]:
        if lower.min() >= 1:
            yield replace(instance, costs=lower[: len(costs)], center_costs=lower[len(costs) :])


def report(seeds: int, samples: dict[int, int] = SAMPLES) -> str:
    tried = 0
    premises: Counter[str] = Counter()
    found: dict[str, list[Instance]] = {kind: [] for kind in KINDS}
    for batch in small_instances(samples):
        met, broken = examine(batch)
        tried += len(batch)
        premises += met
        for kind in KINDS:
            found[kind] += broken[kind]
    met, broken = examine([random_site(seed=seed)[0] for seed in range(seeds)])
    table = markdown_table(
        ["counterexample", f"{tried:,} small instances", f"{seeds} sites of 100 nodes"],
        [
            [
                kind,
                f"{len(found[kind]):,} of {premises[kind]:,}",
                f"{len(broken[kind])} of {met[kind]}",
            ]
            for kind in KINDS
        ],
    )
    smallest = [
        f"Smallest for {kind}\n{_describe(shrink(found[kind], kind))}"
        for kind in KINDS
        if found[kind]
    ]
    return "\n\n".join([table, *smallest])


def _where(flagged: Mask) -> list[int]:
    return [int(k) for k in np.flatnonzero(flagged)]


def _never_a_center(instance: Instance, node: int) -> bool:
    """If any optimum of the LP opened the node fully, a discount would make all of them do so."""
    opening = instance.require_costs()[1].copy()
    opening[node] *= 1 - _DISCOUNT
    return bool(relax_centers(replace(instance, center_costs=opening)).shares[node] < 1)


def _strays(state: CentersMaxProduct) -> Mask:
    """The nodes that have chosen a center which has not chosen itself."""
    choice = state.estimates()
    strays: Mask = (choice >= 0) & (choice[choice] != choice)
    return strays


def _size(instance: Instance) -> tuple[int, int, float]:
    costs, opening = instance.require_costs()
    return len(opening), len(costs), costs.sum() + opening.sum()


def _describe(instance: Instance) -> str:
    costs, opening = instance.require_costs()
    links = (f"{i}-{j}: {cost:g}" for (i, j), cost in zip(instance.edges, costs, strict=True))
    return f"opening costs {', '.join(f'{cost:g}' for cost in opening)}; links {', '.join(links)}"
