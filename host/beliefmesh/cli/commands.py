"""The list of subcommands, and what becomes of their errors.

To keep `--help` quick, only the one that is named is loaded, and it imports NumPy, SciPy and the
serial libraries only once it runs.
"""

import ast
import io
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from beliefmesh import feedback
from beliefmesh.api.waiting import has_abandoned_work
from beliefmesh.cli import output, usage
from beliefmesh.errors import BoardsFailed, InputError
from beliefmesh_core import VERSION

COMMANDS = (
    *("demo", "simulate", "sweep", "solve", "verify", "replay", "report"),
    *("boards", "flash", "selftest", "run", "deploy", "collect", "watch"),
)


def make_app(*arguments: str) -> typer.Typer:
    """The command line, with only that subcommand loaded which the arguments ask for."""
    app = typer.Typer(
        cls=usage.Group,
        callback=_beliefmesh,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,  # its tracebacks can show variables, and so a key
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    wanted = next((word for word in arguments if not word.startswith("-")), None)
    for name in COMMANDS:
        if name == wanted:
            app.command(cls=usage.Command)(getattr(import_module(f"{__package__}.{name}"), name))
        elif not arguments or arguments[0] not in COMMANDS:  # to be listed, or suggested
            app.command(name, help=_help_of(name))(lambda: None)
    return app


def _help_of(name: str) -> str | None:
    module = ast.parse(Path(__file__).with_name(f"{name}.py").read_bytes())
    functions = (each for each in module.body if isinstance(each, ast.FunctionDef))
    return next(ast.get_docstring(each) for each in functions if each.name == name)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"beliefmesh {VERSION}")
        raise typer.Exit


def _beliefmesh(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Boards that choose their own links and fusion centers, checked against the optimum.

    Example: beliefmesh demo
    """


def carry_out(arguments: list[str]) -> int:
    """Returns the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the console cannot show
    with feedback.on_screen():
        status = _status(arguments)
    if has_abandoned_work():  # which the interpreter's shutdown would wait for
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    return status


def _status(arguments: list[str]) -> int:
    try:
        return make_app(*arguments)(arguments, prog_name="beliefmesh", standalone_mode=False) or 0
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
