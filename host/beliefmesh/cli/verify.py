"""`beliefmesh verify`."""

from typing import Any

import beliefmesh
from beliefmesh.api.options import VERIFY
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, RunPath, with_flags


@with_flags(VERIFY)
def verify(path: RunPath, as_json: Json = False, **options: Any) -> None:
    """Check what the nodes of a run chose against the optimum.

    Example: beliefmesh verify runs/monday --tolerance 0.01
    """
    output.finish(beliefmesh.verify(path, **options), as_json)
