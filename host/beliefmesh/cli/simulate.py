"""`beliefmesh simulate`."""

from typing import Any

import beliefmesh
from beliefmesh.api.options import SIMULATE
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, SitePath, with_flags


@with_flags(SIMULATE)
def simulate(site: SitePath, as_json: Json = False, **options: Any) -> None:
    """Run the node code on a simulated radio, and verify what it chose.

    Example: beliefmesh simulate site.csv --radius 10 -b 3 --loss 0.1 --kill n7@20
    """
    output.finish(beliefmesh.simulate(site, **options), as_json)
