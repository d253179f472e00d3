"""Where each message lives.

A link has an arc at each end. A node's arcs lie side by side, and nodes of one degree lie together.
Any array over the arcs thus falls into dense tables, a row for each node, with no padding, and one
rule serves a single node as well as thousands.
"""

from typing import NamedTuple

import numpy as np

from beliefmesh_reference.instance import Floats, Indices, Instance

_BLOCK_ARCS = 16_384  # a rule's temporaries then stay in the processor's cache


class Block(NamedTuple):
    """Nodes of one degree, and their arcs."""

    nodes: Indices
    arcs: slice
    degree: int

    def table(self, numbers: Floats) -> Floats:
        """View an array over all arcs as this block's rows."""
        return numbers[self.arcs].reshape(-1, self.degree)


class Arcs:
    """The layout for one instance."""

    def __init__(self, instance: Instance) -> None:
        ends = instance.edges.ravel()
        self._degree = np.bincount(ends, minlength=len(instance.names))
        nodes = np.argsort(self._degree, kind="stable")
        self._start = np.empty_like(nodes)
        self._start[nodes] = np.cumsum(self._degree[nodes]) - self._degree[nodes]

        # The keys are distinct, so that the order is fixed without the slower stable sort.
        order = np.argsort(self._start[ends] * len(ends) + np.arange(len(ends)))
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        self.of_link: Indices = place.reshape(-1, 2)
        """Each link's arc at its first end and at its second."""
        self.link: Indices = order // 2
        self.reverse: Indices = place[order ^ 1]
        """The same link's arc at the other end."""
        self.neighbor: Indices = ends[order ^ 1]

        self.blocks: list[Block] = []
        """Every node that has a neighbor, once."""
        for peers in np.split(nodes, np.flatnonzero(np.diff(self._degree[nodes])) + 1):
            if degree := int(self._degree[peers].max(initial=0)):
                rows = max(1, _BLOCK_ARCS // degree)
                self.blocks += [self.block(peers[i : i + rows]) for i in range(0, len(peers), rows)]

    def block(self, nodes: Indices) -> Block:
        """The block of one node, or of a run of nodes that lie together."""
        start, degree = int(self._start[nodes[0]]), int(self._degree[nodes[0]])
        return Block(nodes, slice(start, start + degree * len(nodes)), degree)
