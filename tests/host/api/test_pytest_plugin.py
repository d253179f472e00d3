"""The plugin as a user meets it: in a pytest of its own, away from this checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from beliefmesh import InputError
from tests.support.attached import plugged_in
from tests.support.virtual import needs_micropython

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def project(tmp_path):
    for name in ("temperatures.py", "test_temperatures.py"):
        shutil.copy(EXAMPLES / name, tmp_path)
    return tmp_path


def assert_passes(folder, *arguments):
    command = [sys.executable, "-m", "pytest", f"--basetemp={folder / 'runs'}", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout + done.stderr


@needs_micropython
def test_the_example_passes_on_virtual_boards(project):
    assert_passes(project)


@needs_micropython
def test_the_example_with_a_gateway_passes(tmp_path):
    for name in ("fusion.py", "test_fusion.py"):
        shutil.copy(EXAMPLES / name, tmp_path)
    assert_passes(tmp_path)


@needs_micropython
def test_the_example_passes_on_the_boards_that_are_named(project):
    with plugged_in(2) as boards:
        assert_passes(project, *(f"--board={port}" for port in boards.ports))
        assert all((board.flash / "beliefmesh/app.py").exists() for board in boards)


@needs_micropython
def test_a_trial_has_the_applications_notes_and_errors(testbed, tmp_path, unpaced):
    app = tmp_path / "app.py"
    app.write_text("async def main(mesh):\n    mesh.log('hello ' + mesh.name)\n    1 / 0\n")
    trial = testbed.run(app=app, duration=1)
    assert all(f"hello {name}" in notes for name, notes in trial.notes.items())
    assert len(trial.errors) == len(trial.notes) > 0
    assert all("ZeroDivisionError" in error for error in trial.errors)
    assert (trial.readings, (trial.folder / "report.html").exists()) == ([], True)


def test_a_run_that_does_not_use_it_loads_next_to_nothing(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\n"
        "def test_other():\n"
        "    loaded = {name for name in sys.modules if name.startswith(('beliefmesh.', 'numpy'))}\n"
        "    assert loaded == {'beliefmesh.' + n for n in ('pytest_plugin', 'errors', 'lazy')}\n"
    )
    assert_passes(tmp_path)


def test_a_project_keeps_a_board_option_of_its_own(tmp_path):
    (tmp_path / "conftest.py").write_text(
        "def pytest_addoption(parser):\n    parser.addoption('--board')\n"
    )
    (tmp_path / "test_other.py").write_text(
        "def test_other(request, testbed):\n"
        "    assert (request.config.getoption('board'), testbed.ports) == ('nucleo', ['COM3'])\n"
    )
    assert_passes(tmp_path, "--board=nucleo", "--beliefmesh-board=COM3")


def test_a_folder_that_is_no_path_is_refused(testbed):
    with pytest.raises(InputError, match="3 is not the path of a run folder"):
        testbed.run(out=3)
