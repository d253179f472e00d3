"""Logs that MicroPython wrote, replayed on CPython."""

from beliefmesh.replay import replay_run
from beliefmesh.runs import open_run
from tests.support.command import cli
from tests.support.recorded import edit_line, find_line
from tests.support.virtual import needs_micropython


@needs_micropython
def test_a_run_on_virtual_boards_replays_with_loss_and_a_reboot(tmp_path, unpaced):
    site, out = tmp_path / "site.csv", tmp_path / "run"
    site.write_text("name,x,y\na,0,0\nb,1,0.2\nKüche,2,1\nd,0.5,1.3\n", encoding="utf-8")
    faults = ["--loss", 0.1, "--reboot", "b@5", "--duration", 9]
    _, _, err = cli("run", site, "--radius", 2, "-b", 2, "--virtual", *faults, "--out", out)
    run = open_run(out)
    assert len(run.histories["b"].boots) == 2, err

    replay = replay_run(run)
    assert (replay.verdict, replay.nodes) == ("pass", list(run.names))
    assert not [gap for gap in replay.gaps if "cut off" not in gap]  # a reset can tear a line
    assert replay.records > sum(history.counters()["sent"] for history in run.histories.values())

    log = run.log_paths["b"][0]
    index = find_line(log, "tx", -1)
    edit_line(log, index, lambda payload: payload + "00")
    assert replay_run(open_run(out)).divergences[0].line == index + 1
