"""The built-in site: an invented farm, with a node in each place worth measuring."""

from beliefmesh.sites.geometry import site_from_positions
from beliefmesh.sites.site import Site

_RADIUS_M = 45.0
_POSITIONS_M = {
    "gate": (2.0, 9.0),
    "house": (21.0, 24.0),
    "garage": (33.0, 6.0),
    "well": (9.0, 47.0),
    "greenhouse": (38.0, 43.0),
    "workshop": (58.0, 19.0),
    "barn": (71.0, 37.0),
    "silo": (86.0, 26.0),
    "stable": (93.0, 52.0),
    "pond": (62.0, 66.0),
    "orchard": (27.0, 71.0),
    "beehives": (43.0, 85.0),
}


def demo_site() -> Site:
    names, positions = list(_POSITIONS_M), list(_POSITIONS_M.values())
    return site_from_positions("demo farm", names, positions, radius=_RADIUS_M)
