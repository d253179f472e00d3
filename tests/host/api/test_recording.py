import pytest

from beliefmesh import feedback
from beliefmesh.api.options import RecordingOptions
from beliefmesh.api.recording import make_run
from beliefmesh.errors import InputError
from tests.support.written_run import BEST, start_log, start_run, write_run


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with feedback.on_screen():
        yield tmp_path


def test_without_out_a_run_leaves_nothing(temporary):
    assert make_run(write_run, RecordingOptions()).verdict == "pass"
    assert not any(temporary.iterdir())


@pytest.mark.parametrize("problem", [KeyboardInterrupt, RuntimeError])
def test_the_logs_so_far_are_kept_and_their_place_is_printed(temporary, capsys, problem):
    def record(folder):
        start_log(start_run(folder), "a")
        raise problem

    with pytest.raises(problem):
        make_run(record, RecordingOptions())
    (folder,) = temporary.iterdir()
    assert (folder / "logs" / "a.log").exists()
    assert str(folder) in capsys.readouterr().err


def test_a_run_that_never_started_leaves_nothing(temporary, capsys):
    def record(folder):
        start_run(folder)
        raise InputError("no boards")

    with pytest.raises(InputError):
        make_run(record, RecordingOptions())
    assert (list(temporary.iterdir()), capsys.readouterr().err) == ([], "")


def test_a_run_with_a_board_missing_is_incomplete_and_is_kept(temporary):
    result = make_run(lambda folder: write_run(folder, {"a": BEST["a"]}), RecordingOptions())
    assert result.verdict == "incomplete"
    assert len(list(temporary.glob("*/result.json"))) == 1


def test_an_earlier_run_is_refused_before_anything_starts(tmp_path):
    write_run(tmp_path)
    with pytest.raises(InputError, match="already holds a run"):
        make_run(pytest.fail, RecordingOptions(out=tmp_path))
