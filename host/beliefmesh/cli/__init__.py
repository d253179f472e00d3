"""The `beliefmesh` command. Each command's module imports its heavy parts only when it runs."""

import io
import sys
from typing import Annotated

import typer

from beliefmesh.cli import output
from beliefmesh.cli.boards import boards
from beliefmesh.cli.collect import collect
from beliefmesh.cli.demo import demo
from beliefmesh.cli.deploy import deploy
from beliefmesh.cli.flash import flash
from beliefmesh.cli.replay import replay
from beliefmesh.cli.report import report
from beliefmesh.cli.run import run
from beliefmesh.cli.selftest import selftest
from beliefmesh.cli.simulate import simulate
from beliefmesh.cli.solve import solve
from beliefmesh.cli.verify import verify
from beliefmesh.errors import InputError
from beliefmesh_core import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # its tracebacks can show variables, and so a key
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS = (
    demo,
    run,
    simulate,
    solve,
    flash,
    verify,
    replay,
    report,
    boards,
    deploy,
    collect,
    selftest,
)
for command in COMMANDS:
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"beliefmesh {VERSION}")
        raise typer.Exit


@app.callback()
def _beliefmesh(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Boards that choose their own links and fusion centers, checked against the optimum.

    Example: beliefmesh demo
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the console cannot show
    try:
        app(arguments, prog_name="beliefmesh")
    except InputError as problem:
        output.error(str(problem))
        sys.exit(2)
    except OSError as problem:
        place = f"{problem.filename}: " if problem.filename else ""
        output.error(f"{place}{problem.strerror or problem}")
        sys.exit(2)
