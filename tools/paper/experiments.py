"""The set-ups that the figures and the claims share."""

import itertools
from collections.abc import Iterator

import numpy as np

from beliefmesh_reference.dual import DualDescent
from beliefmesh_reference.exact import relax_links
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Floats, Instance
from beliefmesh_reference.max_product import LinksMaxProduct, Variant

NETWORK_B = 5
LINKS_DAMPING = 0.25
MATCHING_NODES = 40
CENTERS_PASSES = 20
SMOOTHED_PASSES = 2000
SAME = 1e-9
"""Two values that differ by less than this share are equal."""


def paper_links(instance: Instance, b: int, seed: int) -> LinksMaxProduct:
    """The paper's run for links: broadcast, in random order, lightly damped."""
    return LinksMaxProduct(
        instance, b, Variant(schedule="random", damping=LINKS_DAMPING, seed=seed)
    )


def matching_sites() -> Iterator[tuple[int, Instance, float]]:
    """Seed, instance and optimum of the 40-node sites whose LP for b = 1 has no fractions."""
    for seed in itertools.count():
        instance, _ = random_site(MATCHING_NODES, seed)
        relaxation = relax_links(instance, 1)
        if not relaxation.fractional.any():
            yield seed, instance, relaxation.bound


def weight_by_pass(state: LinksMaxProduct | DualDescent, passes: int) -> Floats:
    """The weight at the start and after each pass."""
    weights = [_trimmed_weight(state)]
    for _ in range(passes):
        state.step()
        weights.append(_trimmed_weight(state))
    return np.array(weights)


def weight_by_update(state: LinksMaxProduct | DualDescent, updates: int, seed: int) -> Floats:
    """The weight at the start and after each update of a random node."""
    weights = [_trimmed_weight(state)]
    for node in np.random.default_rng(seed).integers(len(state.instance.names), size=updates):
        state.update(node)
        weights.append(_trimmed_weight(state))
    return np.array(weights)


def _trimmed_weight(state: LinksMaxProduct | DualDescent) -> float:
    return (state.answer("trim") if isinstance(state, LinksMaxProduct) else state.answer()).value
