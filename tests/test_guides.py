"""Follows each guide as a reader would, block by block, in a folder of its own.

A block after a sentence with "as `NAME`:" is saved under that name. `sh` is run, and must print
any `text` that follows it, in which `...` stands for anything. `pycon` is a doctest. Commands under
the heading "With hardware" are only parsed.
"""

import doctest
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import typer.main

from beliefmesh.cli.commands import make_app
from tests.support.virtual import needs_micropython

ROOT = Path(__file__).parents[1]
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))
BLOCK = re.compile(r"(?:as `([^`]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)
PROGRAMS = {"beliefmesh": ["-m", "beliefmesh"], "pytest": ["-m", "pytest"], "python": []}
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def lines_of(block):
    return block.replace("\\\n", "").splitlines()


def words_of(line):
    program, *arguments = shlex.split(line, comments=True)
    return [
        *([sys.executable, *PROGRAMS[program]] if program in PROGRAMS else [program]),
        *arguments,
    ]


def run(line, running):
    """Returns what it printed. One that is left running has started once it has said a line."""
    if "# leave it running" in line:
        process = subprocess.Popen(words_of(line), stdout=subprocess.PIPE, text=True)
        running.enter_context(process)
        running.callback(process.send_signal, signal.SIGINT)
        return process.stdout.readline()
    done = subprocess.run(words_of(line), capture_output=True, encoding="utf-8", timeout=300)
    assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
    return done.stdout


@needs_micropython
@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_gives_what_it_says(guide, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "tools").symlink_to(ROOT / "tools")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(os.environ, "PYTEST_ADDOPTS", f"--basetemp={tmp_path / 'pytest'}")
    steps = guide.read_text(encoding="utf-8").partition("\n## With hardware\n")[0]
    printed = None
    with ExitStack() as running:
        for name, language, block in BLOCK.findall(steps):
            if name:
                Path(name).write_text(block, encoding="utf-8")
            elif language == "sh":
                printed = "".join(run(line, running) for line in lines_of(block))
            elif language == "text":
                assert doctest.OutputChecker().check_output(block, printed, LOOSELY), printed
            else:
                assert language == "pycon", f"nothing runs this block:\n{block}"
                test = doctest.DocTestParser().get_doctest(block, {}, guide.name, None, 0)
                outcome = doctest.DocTestRunner(optionflags=LOOSELY).run(test)
                assert outcome.attempted and not outcome.failed
    assert printed is not None


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_says_what_changes_with_hardware(guide):
    _, heading, rest = guide.read_text(encoding="utf-8").partition("\n## With hardware\n")
    lines = [line for _, _, block in BLOCK.findall(rest) for line in lines_of(block)]
    assert heading and lines
    for program, name, *arguments in (shlex.split(line, comments=True) for line in lines):
        if program == "beliefmesh":
            typer.main.get_command(make_app(name)).commands[name].make_context(name, arguments)
