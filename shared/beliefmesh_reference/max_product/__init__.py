"""Max-product for both tasks, in every variant of the paper, vectorized and sparse.

`find_links` and `find_centers` run it to an answer. The two classes hold the messages, for stepping
through a run.
"""

from beliefmesh_reference.max_product.centers import (
    UNDECIDED,
    CentersMaxProduct,
    CentersRun,
    find_centers,
)
from beliefmesh_reference.max_product.links import LinksMaxProduct, LinksRun, find_links
from beliefmesh_reference.max_product.passing import Variant

__all__ = [
    "UNDECIDED",
    "CentersMaxProduct",
    "CentersRun",
    "LinksMaxProduct",
    "LinksRun",
    "Variant",
    "find_centers",
    "find_links",
]
