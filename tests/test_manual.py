"""The commands and links of the README and the docs."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

from beliefmesh.cli.commands import COMMANDS, make_app
from tests.support.command import cli
from tests.support.virtual import needs_micropython

ROOT = Path(__file__).parents[1]
REFERENCE = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*REFERENCE, *sorted((ROOT / "docs" / "guides").glob("*.md"))]  # see test_guides.py
# Their own tests run these against virtual boards' ports.
NEED_BOARDS = {"boards", "flash", "selftest", "deploy", "collect", "watch"}


def commands(page):
    blocks = re.findall(r"^```\w*\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [
        line for block in blocks for line in block.splitlines() if line.startswith("beliefmesh ")
    ]


def parsed(name, arguments):
    return typer.main.get_command(make_app(name)).commands[name].make_context(name, arguments)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@needs_micropython
@pytest.mark.parametrize(
    "page", [page for page in REFERENCE if commands(page)], ids=lambda page: page.name
)
def test_the_commands_of_a_page_work_in_their_order(page, tmp_path, monkeypatch, unpaced):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for line in commands(page):
        name, *arguments = shlex.split(line, comments=True)[1:]
        if name in NEED_BOARDS or (name == "run" and "--virtual" not in arguments):
            parsed(name, arguments)
        else:
            status, out, err = cli(name, *arguments)
            assert status == ("exits with 1" in line), f"{line}\n{out}{err}"


def test_the_python_page_gives_what_it_says_and_shows_the_real_example(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "python.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
    _, code = (ROOT / "examples" / "test_temperatures.py").read_text().split("\n\n", 1)
    assert code in page.read_text(encoding="utf-8")


def test_the_service_starts_a_watch_that_the_command_takes():
    page = (ROOT / "docs" / "gateways.md").read_text(encoding="utf-8")
    start = re.search(r"^ExecStart=(.*)", page.replace("\\\n", ""), re.M)[1]
    _, name, *arguments = shlex.split(start)
    assert parsed(name, arguments).params["mqtt"] and name == "watch"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page_and_each_command_has_an_example():
    readme = PAGES[0].read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in readme] == []
    for name in COMMANDS:
        command = typer.main.get_command(make_app(name)).commands[name]
        assert f"Example: beliefmesh {name}" in command.help
