"""What the heuristics take and give."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from beliefmesh_reference.instance import Instance

Problem: TypeAlias = Any
"""An `Instance`, a NetworkX graph, or a dense matrix of the task's weights or costs."""


@dataclass(frozen=True, eq=False)
class Links:
    """Chosen links and their total weight."""

    edges: list[tuple[str, str]]
    value: float


@dataclass(frozen=True, eq=False)
class Centers:
    """Each node's center and the total cost. A node that nothing can serve has None."""

    assignment: dict[str, str | None]
    value: float


def as_instance(problem: Problem, task: Literal["links", "centers"]) -> Instance:
    """Read a `Problem`. The task says whether a matrix holds weights or costs."""
    if isinstance(problem, Instance):
        return problem
    if isinstance(problem, np.ndarray | list | tuple):
        if task == "links":
            return Instance.from_matrix(weights=problem)
        return Instance.from_matrix(costs=problem)
    if hasattr(problem, "is_multigraph"):
        return Instance.from_networkx(problem)
    raise TypeError(
        f"give an Instance, a NetworkX graph or a dense matrix, not {type(problem).__name__}"
    )
