"""The graph that both problems are posed on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Instance:
    """Named nodes and the links in range, with the numbers of one task or of both."""

    names: tuple[str, ...]
    edges: Indices
    """Shape (m, 2): indices into `names`, the smaller first, each pair once."""
    weights: Floats | None = None
    """What each link is worth, or None where the links task is not posed."""
    costs: Floats | None = None
    """What joining a center over each link costs, or None where the centers task is not posed."""
    center_costs: Floats | None = None
    """What opening a center costs at each node; infinite where it may not be one."""
