"""The `beliefmesh` command, with one file for each subcommand.

A subcommand parses, calls the library and prints. It imports NumPy, SciPy and the serial libraries
only once it runs, so that `--help` is quick.
"""

import io
import os
import sys
from typing import Annotated

import typer

from beliefmesh import feedback
from beliefmesh.api.waiting import has_abandoned_work
from beliefmesh.cli import output, usage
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
from beliefmesh.cli.sweep import sweep
from beliefmesh.cli.verify import verify
from beliefmesh.errors import BoardsFailed, InputError
from beliefmesh_core import VERSION

app = typer.Typer(
    cls=usage.Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # its tracebacks can show variables, and so a key
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS = (
    *(demo, simulate, sweep, solve, verify, replay, report),
    *(boards, flash, selftest, run, deploy, collect),
)
for command in COMMANDS:
    app.command(cls=usage.Command)(command)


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
    with feedback.on_screen():
        status = _status(arguments)
    if has_abandoned_work():  # which the interpreter's shutdown would wait for
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def _status(arguments: list[str] | None) -> int:
    try:
        return app(arguments, prog_name="beliefmesh", standalone_mode=False) or 0
    except typer.Abort:
        output.error("a question was left unanswered")
    except typer.TyperException as problem:
        if message := " ".join(problem.format_message().split()):  # empty after the bare help
            context = getattr(problem, "ctx", None)
            command = context.command_path if context else "beliefmesh"
            output.error(f"{message.rstrip('.')} (see `{command} --help`)")
    except BoardsFailed as failure:
        for each in failure.problems:
            output.error(str(each))
    except InputError as problem:
        output.error(str(problem))
    except OSError as problem:
        output.error(str(InputError.of(problem)))
    except MemoryError as problem:
        problem.__traceback__ = None  # which holds on to the memory that printing needs
        output.error("out of memory; try a smaller site, a smaller --radius or a shorter run")
    return 2
