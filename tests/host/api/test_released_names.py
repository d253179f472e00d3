"""What a program written against the first release may use: names, arguments and flags."""

import inspect
import pkgutil
from pathlib import Path

import pytest
import typer.main

from beliefmesh.cli.commands import make_app
from beliefmesh.runs import open_run

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format1"


def listed(file):
    return {
        name: rest for name, *rest in map(str.split, (FORMAT_1 / file).read_text().splitlines())
    }


@pytest.mark.parametrize(("name", "arguments"), listed("python-names.txt").items())
def test_a_name_is_where_it_was_and_takes_its_arguments(name, arguments):
    """An argument that ends in = was only ever given as a keyword."""
    found = pkgutil.resolve_name("beliefmesh." + name.replace(".", ":", 1))
    if arguments:
        signature = inspect.signature(found)
        signature.bind_partial(**{argument.rstrip("="): None for argument in arguments})
        in_order = [argument for argument in arguments if not argument.endswith("=")]
        assert [each for each in signature.parameters if each != "self"][
            : len(in_order)
        ] == in_order


@pytest.mark.parametrize(("command", "flags"), listed("flags.txt").items())
def test_a_command_keeps_its_flags(command, flags):
    parameters = typer.main.get_command(make_app(command)).commands[command].params
    assert {flag for each in parameters for flag in each.opts + each.secondary_opts} >= set(flags)


def test_a_history_answers_to_its_first_names():
    history = open_run(FORMAT_1 / "run").histories["gate"]
    assert [life.boot for life in history.lives] == [1, 2]
    assert history.life_at(5) is history.lives[0] and not history.lives[0].is_blind(5)
