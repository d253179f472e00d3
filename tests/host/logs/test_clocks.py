"""Logs that no host watched: aligning their clocks, and the last moment at which all ran."""

import pytest

from beliefmesh.runs import open_run
from beliefmesh.scenario import Fault
from beliefmesh.sites import site_from_positions
from beliefmesh.verdict import verify_run
from beliefmesh_core import frames
from tests.support.recorded import NAMES, drop_lines, find_line, log_lines, record_run
from tests.support.written_run import start_log, start_run


def loose(folder):
    return open_run(folder / "logs")


def fetched(*names, first_s=30):
    """Each board is taken away long enough after the last for the others to heal."""
    return tuple(Fault(first_s + 10 * number, "kill", name) for number, name in enumerate(names))


@pytest.mark.parametrize("level", ["references", "sparse"])
def test_the_moment_before_the_first_board_is_fetched_is_judged(tmp_path, level):
    record_run(tmp_path / "whole", log=level, loss=0.1, duration_s=30)
    record_run(tmp_path / "field", log=level, loss=0.1, faults=fetched("well", "gate", "=1+1"))
    hosted, collected = open_run(tmp_path / "field"), loose(tmp_path / "field")
    zero_s = min(history.boots[0].start_s for history in hosted.histories.values())
    for name in NAMES:
        true_s = hosted.histories[name].boots[0].start_s - zero_s
        assert collected.histories[name].boots[0].start_s == pytest.approx(true_s, abs=0.03)
    assert collected.judged_s == pytest.approx(30 - zero_s, abs=0.03)

    result, expected = verify_run(collected), verify_run(open_run(tmp_path / "whole"))
    assert (result.verdict, sorted(result.nodes)) == ("pass", sorted(NAMES))
    assert result.links.value == pytest.approx(expected.links.value, rel=1e-5)
    assert result.centers.assignment == expected.centers.assignment
    assert result.settled_s == pytest.approx(expected.settled_s, abs=0.06)
    assert any("when well was the first to stop" in warning for warning in result.warnings)


def test_neighbors_tell_how_long_a_board_with_a_quiet_log_ran(tmp_path):
    writer = record_run(tmp_path, log="sparse", faults=fetched("well"))
    log = writer.log_path("well")
    drop_lines(log, find_line(log, "hold", -1), None)  # its power was cut
    run = loose(tmp_path)
    boot = run.histories["well"].boots[0]
    assert boot.at_s(boot.last_ms) < 25 < 27 < run.judged_s < 30
    assert verify_run(run).verdict == "pass"


def test_the_short_boot_of_a_board_that_is_plugged_in_is_passed_over(tmp_path):
    faults = (Fault(25, "reboot", "well"), Fault(27, "kill", "well"))
    record_run(tmp_path, faults=faults)
    run = loose(tmp_path)
    assert len(run.histories["well"].boots) == 2
    assert 24 < run.judged_s <= 25
    assert verify_run(run).verdict == "pass"


def test_a_reboot_in_the_field_is_not_the_end(tmp_path):
    record_run(tmp_path, faults=(Fault(8, "reboot", "well"),), duration_s=35)
    assert loose(tmp_path).judged_s > 34


def test_a_log_that_has_wrapped_past_the_moment_is_incomplete(tmp_path):
    writer = record_run(tmp_path, faults=fetched("well", first_s=15), duration_s=40)
    log = writer.log_path("gate")
    drop_lines(log, 0, find_line(log, "node", 1) - 3)
    result = verify_run(loose(tmp_path))
    assert result.verdict == "incomplete"
    assert result.problems[0].startswith("well fell silent")


def test_neighbors_whose_clocks_cannot_be_tied_are_not_failed_for_differing(tmp_path):
    writer = record_run(tmp_path, log="sparse", faults=fetched("well", first_s=15), duration_s=40)
    log = writer.log_path("silo")  # which takes another link once well has gone
    kept = [line for line in log_lines(log) if " tx " not in line and " rx " not in line]
    log.write_text("".join(kept))
    result = verify_run(loose(tmp_path))
    assert any("no frame ties the clock of silo" in warning for warning in result.warnings)
    assert result.verdict == "incomplete"


def test_a_neighbor_whose_log_was_not_fetched_is_missed(tmp_path):
    writer = record_run(tmp_path)
    writer.log_path("silo").unlink()
    result = verify_run(loose(tmp_path))
    assert result.verdict == "incomplete"
    assert [problem.split(",")[0] for problem in result.problems] == [writer.macs[5].hex(":")]


def test_parts_out_of_earshot_are_each_judged_at_their_own_end(tmp_path):
    positions = [(0, 0), (1, 0), (2, 0), (50, 0), (51, 0)]
    site = site_from_positions("apart", "abcde", positions, radius=1.5)
    record_run(tmp_path, site, faults=fetched("d", "a", first_s=10))
    result = verify_run(loose(tmp_path))
    assert (result.verdict, len(result.links.edges)) == ("pass", 3)
    assert any("no frame ties the clock of d, e" in warning for warning in result.warnings)


def test_drift_and_a_wrapping_clock_over_ten_days(tmp_path):
    writer = start_run(tmp_path)
    sender, listener = start_log(writer, "a"), start_log(writer, "b")
    listener.write(0, "peer", f"0 {writer.macs[0].hex()} 1")
    rate, late_s = 1 + 40e-6, 7.0
    for hour in range(1, 241):
        sequence = 256 * hour
        sender.write(3600 * hour, "tx", frames.header(frames.CLAIM, 0, 1, sequence).hex())
        listener.write((3600 * hour - late_s) * rate, "rx", f"0,{sequence},-60,0")
    run = loose(tmp_path)
    sent, heard = run.records("a", {"tx"}), run.records("b", {"rx"})
    for one, other in zip(sent, heard, strict=True):
        assert one.at_s == pytest.approx(other.at_s, abs=0.01)
    assert one.at_s == pytest.approx(240 * 3600, abs=0.01)
