"""What one would do without belief propagation, worked out centrally and with no frame lost."""

import math

import numpy as np

from beliefmesh_reference.answers import Centers, Links, Problem, as_instance
from beliefmesh_reference.instance import check_b
from beliefmesh_reference.rounding import cover, join_nearest, ranks, take_links


def greedy_links(problem: Problem, b: int) -> Links:
    """Take the heaviest link whose ends have room, until none is left.

    Nodes that each ask for their heaviest free links reach this same answer.
    """
    instance = as_instance(problem, "links")
    check_b(b)
    weights = instance.require_weights()
    chosen = take_links(instance, b, np.argsort(-weights, kind="stable"))
    return Links(instance.named_edges(chosen), math.fsum(weights[chosen]))


def nearest_neighbors(problem: Problem, b: int) -> Links:
    """Link every node to its `b` heaviest neighbors. A popular node ends up with more than `b`."""
    instance = as_instance(problem, "links")
    check_b(b)
    weights = instance.require_weights()
    chosen = ranks(instance).min(axis=1) < b
    return Links(instance.named_edges(chosen), math.fsum(weights[chosen]))


def leach_centers(problem: Problem, probability: float = 0.05, seed: int = 0) -> Centers:
    """One round of a LEACH-style election: centers by lot, and each node joins the cheapest.

    Nodes that hear no center then volunteer one by one, in random order, so the answer is valid.
    """
    if not 0 <= probability <= 1:
        raise ValueError(f"the probability must be from 0 to 1, not {probability}")
    instance = as_instance(problem, "centers")
    lots = np.random.default_rng(seed).random(len(instance.names))
    center_of, paid = join_nearest(instance, cover(instance, lots < probability, -lots))
    return Centers(instance.named_assignment(center_of), math.fsum(paid))
