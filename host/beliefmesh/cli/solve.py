"""`beliefmesh solve`."""

from typing import Any

import beliefmesh
from beliefmesh.api.options import SOLVE
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, SitePath, with_flags


@with_flags(SOLVE)
def solve(site: SitePath, as_json: Json = False, **options: Any) -> None:
    """Solve a site on this computer, with no nodes and no radio.

    With faults, it solves for the nodes that are alive after the last.

    Example: beliefmesh solve site.csv --radius 10 -b 3 --method bp
    """
    output.finish(beliefmesh.solve(site, **options), as_json)
