"""Instances small enough for brute force, with ties, zeros, lone nodes and forbidden centers."""

import itertools
import math

from hypothesis import strategies as st

from beliefmesh_reference.instance import Instance


@st.composite
def small_instances(draw, most_nodes=6, most_links=10):
    n = draw(st.integers(0, most_nodes))
    pairs = draw(st.permutations(list(itertools.combinations(range(n), 2))))
    edges = pairs[: most_links - draw(st.integers(0, most_links))]
    number = st.integers(0, 20)
    for_links = st.lists(number, min_size=len(edges), max_size=len(edges))
    for_nodes = st.lists(st.one_of(number, st.just(math.inf)), min_size=n, max_size=n)
    return Instance.from_arrays(
        edges, weights=draw(for_links), costs=draw(for_links), center_costs=draw(for_nodes)
    )
