"""The arguments that several commands share, and the flags that declared options become."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from beliefmesh.api.options import OptionTable, signature
from beliefmesh.options import Option

Command = Callable[..., None]

SitePath = Annotated[
    Path,
    typer.Argument(metavar="SITE", help="Positions, links, measurements, a graph, or a RUN."),
]
RunPath = Annotated[
    Path, typer.Argument(metavar="RUN", help="A run folder, a saved serial log or a capture.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]


def with_flags(options: OptionTable) -> Callable[[Command], Command]:
    """Give a command a flag for each of the options. Its `**options` receives their values."""

    def decorate(command: Command) -> Command:
        flags = {key: replace(each, kind=_flag(each)) for key, each in options.items()}
        vars(command)["__signature__"] = signature(command, flags)
        return command

    return decorate


def _flag(each: Option) -> Any:
    negation = f"/--no-{each.flag[2:]}" if each.kind == bool | None else ""
    flag = typer.Option(
        each.flag + negation,
        metavar=each.metavar,
        help=each.help,
        show_default=each.unset or True,
        rich_help_panel=each.panel,
        hidden=not each.help,
    )
    return Annotated[each.kind, flag]
