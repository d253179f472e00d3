"""`beliefmesh run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import beliefmesh
from beliefmesh.api.options import RUN
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, with_flags

SitePath = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SITE]",
        help="Positions, links, measurements, a graph, or a RUN.",
        show_default="none: attached boards measure their radio",
    ),
]


@with_flags(RUN)
def run(site: SitePath = None, as_json: Json = False, **options: Any) -> None:
    """Install on attached or virtual boards, let them form a network, and verify it.

    Example: beliefmesh run site.csv --radius 10 -b 3 --virtual --out run1
    """
    output.finish(beliefmesh.run(site, **options), as_json)
