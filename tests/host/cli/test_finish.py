import json

import pytest
import typer

from beliefmesh.cli.finish import make_run
from beliefmesh.errors import InputError
from tests.support.written_run import BEST, start_log, start_run, write_run


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return tmp_path


def test_without_out_a_run_leaves_nothing_and_json_stands_alone(temporary, capsys):
    make_run(write_run, out=None, as_json=True)
    assert json.loads(capsys.readouterr().out)["verdict"] == "pass"
    assert not any(temporary.iterdir())


@pytest.mark.parametrize("problem", [KeyboardInterrupt, RuntimeError])
def test_the_logs_so_far_are_kept_and_their_place_is_printed(temporary, capsys, problem):
    def record(folder):
        start_log(start_run(folder), "a")
        raise problem

    with pytest.raises(problem):
        make_run(record, out=None)
    (folder,) = temporary.iterdir()
    assert (folder / "logs" / "a.log").exists()
    assert str(folder) in capsys.readouterr().err


def test_a_run_that_never_started_leaves_nothing(temporary, capsys):
    def record(folder):
        start_run(folder)
        raise InputError("no boards")

    with pytest.raises(InputError):
        make_run(record, out=None)
    assert (list(temporary.iterdir()), capsys.readouterr().err) == ([], "")


def test_a_run_with_a_board_missing_exits_1_and_is_kept(temporary):
    with pytest.raises(typer.Exit) as stopped:
        make_run(lambda folder: write_run(folder, {"a": BEST["a"]}), out=None)
    assert stopped.value.exit_code == 1
    assert len(list(temporary.glob("*/result.json"))) == 1


def test_an_earlier_run_is_refused_before_anything_starts(tmp_path):
    write_run(tmp_path)
    with pytest.raises(InputError, match="already holds a run"):
        make_run(pytest.fail, out=tmp_path)
