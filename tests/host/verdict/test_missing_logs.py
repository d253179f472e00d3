"""Each rule about what the logs do and do not show: who is judged, when, and with what warning."""

import pytest

from beliefmesh.runs import RunWriter, open_run
from beliefmesh.scenario import Fault
from beliefmesh.sites import Site
from beliefmesh.verdict import judge_run
from beliefmesh_reference.instance import Instance
from tests.support.written_run import (
    BEST,
    END_S,
    VIEWS,
    Log,
    changed,
    path_site,
    start_log,
    start_run,
    verified,
    write_run,
)

ONE_SIDED = changed(b={"links": ""})


def start_all(writer, holds=BEST, **on_s):
    """Each decides 2 s after it starts."""
    logs = {name: start_log(writer, name, on_s.get(name, 0)) for name in holds}
    for name, log in logs.items():
        log.hold(2, **holds[name])
    return logs


def finished(writer, logs, end_s=END_S):
    for log in logs.values():
        log.stat(end_s)
    writer.finish(end_s)
    return verified(writer.folder)


def test_a_run_in_which_every_node_was_killed_fails(tmp_path):
    writer = write_run(tmp_path)
    for name in BEST:
        writer.add_fault(Fault(10, "kill", name))
    result = verified(tmp_path)
    assert (result.verdict, result.problems) == ("fail", ["no node was running at the end"])


def test_a_node_that_has_yet_to_join_is_not_missing(tmp_path):
    holds = {"a": {"links": ""}, "b": {"links": "c"}, "c": {"links": "b"}}
    write_run(tmp_path, holds, task="links", faults=(Fault(END_S + 5, "join", "d"),))
    result = verified(tmp_path)
    assert (result.verdict, result.nodes) == ("pass", list("abc"))


def test_a_log_that_begins_after_the_end_is_missing(tmp_path):
    writer = start_run(tmp_path)
    result = finished(writer, start_all(writer, d=25))
    assert (result.verdict, result.problems) == ("incomplete", ["d has no log before 25.0 s"])


def test_a_log_with_no_hold_is_missing(tmp_path):
    writer = write_run(tmp_path, {name: BEST[name] for name in "abc"})
    start_log(writer, "d").stat(END_S)
    path = writer.log_path("d")
    path.write_text(path.read_text().split("\n", 1)[1])
    assert verified(tmp_path).problems == ["d has no checkpoint in its log by 20.0 s"]


def test_with_measured_weights_a_log_with_no_view_is_missing(tmp_path):
    write_run(tmp_path, weights="measured")
    result = verified(tmp_path)
    assert result.verdict == "incomplete"
    assert result.problems[0] == "a has no checkpoint in its log by 20.0 s"


def test_a_missing_node_excuses_only_its_own_links(tmp_path):
    write_run(tmp_path, {name: ONE_SIDED[name] for name in "abc"})
    result = verified(tmp_path)
    assert (result.verdict, result.links.valid) == ("incomplete", False)
    assert result.problems[1].startswith("one-sided link: a holds a link to b")


@pytest.mark.parametrize(
    ("holds", "gap_at", "verdict", "valid"),
    [
        (ONE_SIDED, "b", "incomplete", None),
        (ONE_SIDED, "d", "fail", False),
        (changed(ONE_SIDED, d={"links": ""}), "d", "incomplete", False),
    ],
    ids=["at the fault", "elsewhere", "at one of two faults"],
)
def test_a_gap_excuses_only_the_node_that_has_it(tmp_path, holds, gap_at, verdict, valid):
    writer = start_run(tmp_path)
    logs = start_all(writer, holds)
    logs[gap_at].number += 1
    result = finished(writer, logs)
    assert (result.verdict, result.links.valid) == (verdict, valid)


def test_a_neighbor_from_outside_the_run_is_missing_only_if_no_plan_lists_the_nodes(tmp_path):
    writer = start_run(tmp_path)
    logs = start_all(writer)
    logs["a"].macs["x"] = bytes(6)
    logs["a"].view(3, {"x": 1})
    assert finished(writer, logs).verdict == "pass"
    assert "00:00:00:00:00:00, a neighbor of a, has no log" in verified(tmp_path / "logs").problems


def test_a_site_that_lacks_a_node_gives_way_to_the_logs(tmp_path):
    macs = [bytes([number] * 6) for number in range(4)]
    writer = RunWriter(tmp_path, None, macs, "physical", names="abcd", site=path_site("abce"))
    logs = {name: start_log(writer, name, b=1, centers=False) for name in BEST}
    for name, log in logs.items():
        log.hold(2, **BEST[name])
        log.view(2, **VIEWS[name])
    result = finished(writer, logs)
    assert (result.verdict, result.nodes, result.links.value) == ("pass", list("abcd"), 4)


def test_what_a_capture_cannot_show_is_not_judged(tmp_path):
    write_run(tmp_path, ONE_SIDED)
    run = open_run(tmp_path)
    run.manifest.lacks, run.manifest.has_neighbors = ["it began late"], False
    result = judge_run(run).result
    assert (result.verdict, result.problems) == ("incomplete", ["it began late"])
    assert (result.links.valid, result.links.components) == (None, None)


def test_a_sparse_log_may_be_silent_in_a_run_that_was_cut_off(tmp_path):
    writer = start_run(tmp_path)
    for name, hold in BEST.items():
        log = start_log(writer, name, log="sparse")
        log.hold(END_S if name == "a" else 2, **hold)
    result = verified(tmp_path)
    assert (result.verdict, result.nodes) == ("pass", list("abcd"))
    assert result.warnings[0] == "the run was cut off, so it is judged at 20.0 s"


@pytest.mark.parametrize(
    ("change_s", "fault_s", "quiet_s"), [(2, None, None), (59, None, 1), (2, 58, 2)]
)
def test_a_failure_soon_after_a_change_or_a_fault_says_so(tmp_path, change_s, fault_s, quiet_s):
    writer = start_run(tmp_path)
    logs = start_all(writer)
    logs["b"].hold(change_s, **ONE_SIDED["b"])
    if fault_s:
        writer.add_fault(Fault(fault_s, "kill", "d"))
    result = finished(writer, logs, end_s=60)
    found = [text for text in result.warnings if text.endswith("may need longer")]
    assert (result.verdict, len(found)) == ("fail", quiet_s is not None)
    assert all(f"unchanged for only {quiet_s:.1f} s" in text for text in found)


def test_damage_another_board_and_another_version_are_warnings(tmp_path):
    writer = start_run(tmp_path)
    logs = start_all(writer)
    logs["a"].write(3, "lost", "nobody")
    logs["c"].write(3, "node", f"1 0.0.2 {writer.macs[2].hex()} {{}}")
    finished(writer, logs)
    Log(writer.log_path("b"), "x", {"x": bytes(6)}, boot=9)
    assert verified(tmp_path).warnings[:3] == [
        "the nodes ran mixed versions: 0.0.1, 0.0.2",
        "the log of a has 1 damaged line",
        "the log of b holds records of another board, 00:00:00:00:00:00; they are left out",
    ]


def test_like_warnings_past_ten_are_counted(tmp_path):
    names = "abcdefghijkl"
    site = Site("dozen", Instance.from_arrays([(0, 1)], weights=[1], names=names))
    writer = start_run(tmp_path, site)
    logs = start_all(writer, {name: {} for name in names})
    for log in logs.values():
        log.number += 1
    assert finished(writer, logs).warnings[10] == "and 2 more like the last"


def test_a_reboot_that_was_asked_for_is_no_warning_and_healing_counts_from_the_last(tmp_path):
    writer = start_run(tmp_path)
    logs = start_all(writer)
    for boot, at_s in ((2, 8), (3, 12)):
        writer.add_fault(Fault(at_s, "reboot", "a"))
        logs["a"] = start_log(writer, "a", at_s, boot)
        logs["a"].hold(3, **BEST["a"])
    logs["a"].hold(END_S - 11, center="a")  # after the end
    result = finished(writer, logs)
    assert (result.verdict, result.settled_s, result.healed_s) == ("pass", 2, 3)
    assert not any("restarted" in text for text in result.warnings)


@pytest.mark.parametrize(("kind", "settled_s"), [("join", 2), ("reboot", None)])
def test_settling_waits_for_every_board_but_a_late_joiner(tmp_path, kind, settled_s):
    fault = Fault(9, kind, "d")
    writer = start_run(tmp_path, faults=(fault,))
    writer.add_fault(fault)
    assert finished(writer, start_all(writer, d=10)).settled_s == settled_s


def test_a_log_that_lacks_its_start_gives_no_time_to_settle(tmp_path):
    path = write_run(tmp_path).log_path("d")
    path.write_text(path.read_text().split("\n", 1)[1])
    result = verified(tmp_path)
    assert (result.verdict, result.settled_s) == ("pass", None)


def test_with_no_host_an_earlier_boot_does_not_count_toward_settling(tmp_path):
    macs = {"a": bytes(6)}
    for boot, decided_s in ((1, 7), (2, 3)):
        log = Log(tmp_path / "a.log", "a", macs, boot=boot, b=0)
        log.hold(decided_s, center="a")
        log.view(decided_s, {})
        log.stat(60)
    result = verified(tmp_path / "a.log")
    assert (result.verdict, result.settled_s) == ("pass", 3)
