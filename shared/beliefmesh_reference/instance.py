"""The graph that both problems are posed on."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

UNASSIGNED = -1
"""In an array of each node's center: a node that has none."""


@dataclass(frozen=True, eq=False)
class Instance:
    """Named nodes and the links in range, with the numbers of one task or of both.

    Raises ValueError, naming the node or the link, if the fields break the rules below or a number
    is negative or not finite.
    """

    names: tuple[str, ...]
    edges: Indices
    """Shape (m, 2): indices into `names`, the smaller first, each pair once."""
    weights: Floats | None = None
    """What each link is worth, or None where the links task is not posed."""
    costs: Floats | None = None
    """What joining a center over each link costs, or None where the centers task is not posed."""
    center_costs: Floats | None = None
    """What opening a center costs at each node; infinite where it may not be one."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "edges", _as_edges(self.edges))
        for field in ("weights", "costs", "center_costs"):
            if (numbers := getattr(self, field)) is not None:
                object.__setattr__(self, field, np.asarray(numbers, dtype=np.float64))
        self._check_graph()
        self._check_numbers()

    @classmethod
    def from_arrays(
        cls,
        edges: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        costs: ArrayLike | None = None,
        center_costs: ArrayLike | None = None,
        names: Iterable[object] | None = None,
    ) -> "Instance":
        """Build from pairs of node indices, each in either order.

        Nodes are named "0", "1", ... unless `names` is given. An opening cost that is left out, or
        NaN, is the median of the node's link costs.
        """
        pairs = np.sort(_as_edges(edges), axis=1)
        if names is None:
            count = pairs.max(initial=-1) + 1 if center_costs is None else np.size(center_costs)
            names = range(count)
        graph = cls(tuple(map(str, names)), pairs)
        if costs is None:
            return cls(graph.names, pairs, _floats(weights), None, _floats(center_costs))
        link_costs = np.asarray(costs, dtype=np.float64)
        _check_length("costs", link_costs, len(pairs), "link")
        opening = median_center_costs(len(graph.names), pairs, link_costs)
        if (stated := _floats(center_costs)) is not None:
            _check_length("center_costs", stated, len(graph.names), "node")
            opening = np.where(np.isnan(stated), opening, stated)
        return cls(graph.names, pairs, _floats(weights), link_costs, opening)

    @classmethod
    def from_matrix(
        cls,
        weights: ArrayLike | None = None,
        *,
        costs: ArrayLike | None = None,
        names: Iterable[object] | None = None,
    ) -> "Instance":
        """Build from a dense symmetric matrix of weights, of costs, or one of each.

        Two nodes are out of range where their cost is infinite or, without costs, where their
        weight is 0. The diagonal of `costs` holds the opening costs; that of `weights` is ignored.
        """
        worth, price = _symmetric("weights", weights), _symmetric("costs", costs)
        if worth is not None and price is not None and worth.shape != price.shape:
            raise ValueError(f"weights has shape {worth.shape}, but costs has {price.shape}")
        if price is not None:
            in_range = price != np.inf
        elif worth is not None:
            in_range = worth != 0
        else:
            raise ValueError("give a matrix of weights, of costs, or one of each")
        labels = range(len(in_range)) if names is None else list(names)
        if len(labels) != len(in_range):
            raise ValueError(f"{len(labels)} names for a matrix of {len(in_range)} rows")
        upper = np.nonzero(np.triu(in_range, 1))
        return cls.from_arrays(
            np.column_stack(upper),
            weights=None if worth is None else worth[upper],
            costs=None if price is None else price[upper],
            center_costs=None if price is None else price.diagonal(),
            names=labels,
        )

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str = "weight", cost: str = "cost") -> "Instance":
        """Build from an undirected graph, whose nodes are named by `str`.

        A task is posed where the edges carry its attribute, `weight` or `cost`. Nodes may carry
        `center_cost` and `can_be_center`.
        """
        if graph.is_directed() or graph.is_multigraph():
            raise ValueError("the graph must be undirected, with one edge at most for each pair")
        position = {node: i for i, node in enumerate(graph)}
        costs = _edge_attribute(graph, cost)
        opening = [
            data.get("center_cost", np.nan) if data.get("can_be_center", True) else np.inf
            for _, data in graph.nodes(data=True)
        ]
        return cls.from_arrays(
            [(position[u], position[v]) for u, v in graph.edges],
            weights=_edge_attribute(graph, weight),
            costs=costs,
            center_costs=None if costs is None else opening,
            names=graph,
        )

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each name's position in `names`."""
        return {name: i for i, name in enumerate(self.names)}

    def link(self, one: str, other: str) -> int | None:
        """The row of `edges` that joins two nodes, or None if they are not in range."""
        i, j = self.index.get(one, -1), self.index.get(other, -1)
        return self._rows.get((min(i, j), max(i, j)))

    def restricted(self, names: Iterable[str]) -> "Instance":
        """Only these nodes, in their present order, and the links among them. No number changes."""
        kept = np.zeros(len(self.names), dtype=bool)
        for name in names:
            if name not in self.index:
                raise ValueError(f"there is no node {name!r}")
            kept[self.index[name]] = True
        links = kept[self.edges[:, 0]] & kept[self.edges[:, 1]]
        return Instance(
            tuple(self.names[i] for i in np.flatnonzero(kept)),
            (np.cumsum(kept) - 1)[self.edges[links]],
            None if self.weights is None else self.weights[links],
            None if self.costs is None else self.costs[links],
            None if self.center_costs is None else self.center_costs[kept],
        )

    def without(self, names: Iterable[str]) -> "Instance":
        """All other nodes. The links task is posed without the battery nodes, which hold none."""
        gone = self.index.keys() & set(names)
        return self.restricted(self.index.keys() - gone) if gone else self

    def with_sleepers(self, names: Iterable[str]) -> "Instance":
        """With these nodes on batteries: none may be a center, and no two can hear each other."""
        sleeps = np.zeros(len(self.names), dtype=bool)
        sleeps[[self.index[name] for name in names if name in self.index]] = True
        if not sleeps.any():
            return self
        links = ~sleeps[self.edges].all(axis=1)
        return Instance(
            self.names,
            self.edges[links],
            None if self.weights is None else self.weights[links],
            None if self.costs is None else self.costs[links],
            None if self.center_costs is None else np.where(sleeps, np.inf, self.center_costs),
        )

    def require_weights(self) -> Floats:
        """The weights, or ValueError where the links task is not posed."""
        if self.weights is None:
            raise ValueError("the links task needs a weight for each link")
        return self.weights

    def require_costs(self) -> tuple[Floats, Floats]:
        """The link costs and the opening costs, or ValueError where the task is not posed."""
        if self.costs is None or self.center_costs is None:
            raise ValueError("the centers task needs a cost for each link and each center")
        return self.costs, self.center_costs

    def named_edges(self, chosen: Mask) -> list[tuple[str, str]]:
        """The links of a mask over `edges`, as pairs of names."""
        return [(self.names[i], self.names[j]) for i, j in self.edges[chosen].tolist()]

    def named_assignment(self, center_of: Indices) -> dict[str, str | None]:
        """An array of each node's center, by name."""
        return {
            name: None if center == UNASSIGNED else self.names[center]
            for name, center in zip(self.names, center_of.tolist(), strict=True)
        }

    @cached_property
    def _rows(self) -> dict[tuple[int, int], int]:
        return {(i, j): row for row, (i, j) in enumerate(self.edges.tolist())}

    def _describe(self, row: int | np.integer[Any]) -> str:
        i, j = self.edges[row]
        return f"link {self.names[i]!r} - {self.names[j]!r}"

    def _check_graph(self) -> None:
        count = len(self.names)
        if len(set(self.names)) < count:
            raise ValueError(f"two nodes are named {Counter(self.names).most_common(1)[0][0]!r}")
        for index in self.edges[(self.edges < 0) | (self.edges >= count)]:
            raise ValueError(f"a link names node index {index}, but there are {count} nodes")
        first, second = self.edges.T
        for row in np.flatnonzero(first == second):
            raise ValueError(f"{self._describe(row)} joins a node to itself")
        for row in np.flatnonzero(first > second):
            raise ValueError(f"{self._describe(row)} must have the smaller index first")
        keys = first * count + second
        order = np.argsort(keys)
        for row in order[1:][np.diff(keys[order]) == 0]:
            raise ValueError(f"{self._describe(row)} is listed twice")

    def _check_numbers(self) -> None:
        for what, numbers in (("weight", self.weights), ("cost", self.costs)):
            if numbers is not None:
                _check_length(f"{what}s", numbers, len(self.edges), "link")
                for row in np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0))):
                    raise ValueError(
                        f"{self._describe(row)} has {what} {numbers[row]}; "
                        "it must be finite and not negative"
                    )
        if self.center_costs is not None:
            _check_length("center_costs", self.center_costs, len(self.names), "node")
            for i in np.flatnonzero(~(self.center_costs >= 0)):
                raise ValueError(
                    f"node {self.names[i]!r} has center cost {self.center_costs[i]}; "
                    "it must be a number and not negative"
                )


def median_center_costs(n: int, edges: Indices, costs: Floats) -> Floats:
    """The median of each node's link costs; 0 for a node with no neighbor."""
    ends = _as_edges(edges).ravel()
    doubled = np.repeat(np.asarray(costs, dtype=np.float64), 2)
    ranked = doubled[np.lexsort((doubled, ends))]
    degree = np.bincount(ends, minlength=n)
    linked = degree > 0
    start, count = (np.cumsum(degree) - degree)[linked], degree[linked]
    medians = np.zeros(n)
    medians[linked] = ranked[start + (count - 1) // 2] / 2 + ranked[start + count // 2] / 2
    return medians


def check_b(b: int) -> None:
    """Raise ValueError unless `b` can limit a node's links."""
    if not isinstance(b, int | np.integer) or b < 1:
        raise ValueError(f"b must be a whole number of at least 1, not {b!r}")


def allowed_seconds(time_limit: float | None) -> float:
    """A time limit as a number, infinite for None. Raises ValueError if it is negative."""
    if time_limit is None:
        return np.inf
    if not time_limit >= 0:
        raise ValueError(f"the time limit must be 0 seconds or more, not {time_limit}")
    return time_limit


def _as_edges(edges: ArrayLike) -> Indices:
    pairs = np.asarray(edges)
    if pairs.size == 0:
        return np.empty((0, 2), dtype=np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise ValueError(
            f"edges must be pairs of node indices, not {pairs.dtype} of shape {pairs.shape}"
        )
    return pairs.astype(np.int64, copy=False)


def _floats(numbers: ArrayLike | None) -> Floats | None:
    return None if numbers is None else np.asarray(numbers, dtype=np.float64)


def _check_length(what: str, numbers: Floats, count: int, unit: str) -> None:
    if numbers.shape != (count,):
        raise ValueError(f"{what} has shape {numbers.shape}; give one for each {unit} ({count})")


def _symmetric(what: str, numbers: ArrayLike | None) -> Floats | None:
    matrix = _floats(numbers)
    if matrix is None:
        return None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{what} must be a square matrix, not of shape {matrix.shape}")
    for i, j in np.argwhere(~np.isclose(matrix, matrix.T, rtol=1e-9, atol=0, equal_nan=True)):
        raise ValueError(f"{what} must be symmetric, but [{i}, {j}] differs from [{j}, {i}]")
    return matrix


def _edge_attribute(graph: Any, key: str) -> Sequence[float] | None:
    found = list(graph.edges(data=key))
    lacking = [(u, v) for u, v, number in found if number is None]
    if not lacking:
        return [number for _, _, number in found]
    if len(lacking) < len(found):
        raise ValueError(f"edge {lacking[0]!r} has no {key!r}, though others have")
    return None
