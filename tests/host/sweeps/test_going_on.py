"""A sweep that is stopped, changed or started again in its folder."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import beliefmesh
from beliefmesh.sweeps import cluster
from tests.support.command import cli
from tests.support.sweeping import finished_runs, table, wait_for_runs


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
def test_a_stopped_sweep_leaves_nothing_behind_and_goes_on(site, tmp_path, stop):
    (temporary := tmp_path / "tmp").mkdir()
    arguments = ["sweep", site, "--seeds", "12", "--duration", "30", "--out", "out"]
    with subprocess.Popen(
        [sys.executable, "-m", "beliefmesh", *arguments, "--workers", "2"],
        env=os.environ | {"TMPDIR": str(temporary)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as sweep:
        wait_for_runs("out", 2, while_true=lambda: sweep.poll() is None)
        children = psutil.Process(sweep.pid).children()
        os.killpg(sweep.pid, signal.SIGINT) if stop == "Ctrl-C" else sweep.kill()
        _, err = sweep.communicate(timeout=60)  # which lasts while any child holds stderr open
    done = finished_runs("out")
    assert len(children) >= 2 and 2 <= done < 12
    assert list(temporary.iterdir()) == []
    if stop == "Ctrl-C":
        assert (sweep.returncode, len(table("out"))) == (130, done)
        assert f"stopped after {done} of 12 runs" in err and "Traceback" not in err
        assert f"unfinished: {12 - done} still to run" in Path("out/plots.html").read_text("utf-8")

    assert f"{done} of 12 runs are in out already" in cli(*arguments)[2]
    assert finished_runs("out") == 12
    assert [line["seed"] for line in table("out")] == [str(seed) for seed in range(12)]


def test_only_new_values_and_seeds_are_run_and_dropped_ones_are_kept(site):
    first = beliefmesh.sweep(site, b=2, out="out")
    grown = beliefmesh.sweep(site, "b=1,2", seeds=2, out="out")
    assert (grown.reused, finished_runs("out")) == (1, 4)
    assert grown.rows[2] == {"b": 2} | first.rows[0]
    assert (beliefmesh.sweep(site, "b=1", out="out").reused, len(table("out"))) == (1, 1)
    assert beliefmesh.sweep(site, "b=1,2", seeds=2, out="out").reused == 4


def test_a_line_that_was_cut_off_is_run_again(site):
    whole = beliefmesh.sweep(site, seeds=2, out="out")
    journal = Path("out/sweep.jsonl")
    journal.write_bytes(journal.read_bytes()[:-30])
    mended = beliefmesh.sweep(site, seeds=2, out="out")
    assert (mended.reused, mended.rows) == (1, whole.rows)
    assert beliefmesh.sweep(site, seeds=2, out="out").reused == 2


def test_rows_that_cannot_be_compared_are_neither_mixed_nor_lost(site, monkeypatch):
    def refusal(*arguments):
        before = contents("out")
        status, _, err = cli("sweep", *arguments, "--out", "out")
        assert (status, contents("out")) == (2, before)
        return err

    beliefmesh.sweep(site, out="out")
    assert "runs with --loss 0, where this sweep has 0.1" in refusal(site, "--loss", 0.1)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "VERSION", "99")
        assert f"runs of beliefmesh {beliefmesh.__version__} " in refusal(site)
    Path("other.csv").write_bytes(Path(site).read_bytes())
    assert "a sweep of another site, yard" in refusal("other.csv")
    Path(site).write_bytes(Path(site).read_bytes().replace(b"silo,29", b"silo,28"))
    assert "as it was before it changed" in refusal(site)

    assert beliefmesh.sweep(site, loss=0.1, out="out", overwrite=True).reused == 0
    assert finished_runs("out") == 1
    Path("out/sweep.jsonl").write_text("something else\n")
    assert "first line is damaged" in refusal(site)
    Path("out/sweep.jsonl").unlink()
    assert "a results.csv, but no sweep.jsonl" in refusal(site)
    assert "this is a file" in cli("sweep", site, "--out", site)[2]
