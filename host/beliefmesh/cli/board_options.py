"""The options of the commands that work on attached boards."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_FLEET = Path("fleet.toml")

Ports = Annotated[
    list[str] | None,
    typer.Option(
        "--port",
        metavar="P",
        help="A serial port or rfc2217://HOST:PORT; repeatable.",
        show_default="each with a known USB id",
    ),
]
FleetPath = Annotated[Path, typer.Option("--fleet", metavar="FILE", help="The fleet file.")]
ReplaceMain = Annotated[
    bool, typer.Option("--replace-main", help="Set aside a main.py that is not beliefmesh's.")
]
