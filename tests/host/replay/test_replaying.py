import json
import re

import pytest

from beliefmesh.plan import make_plan
from beliefmesh.replay import replay_run
from beliefmesh.runs import RunWriter, open_run
from beliefmesh.scenario import Fault, Scenario
from beliefmesh.simulator.recording import Recording
from beliefmesh.verdict import verify_run
from beliefmesh_core import records
from tests.support.command import cli
from tests.support.recorded import (
    NAMES,
    drop_lines,
    edit_line,
    find_line,
    log_lines,
    record_run,
    small_site,
)


def replayed(path):
    return replay_run(open_run(path))


def test_every_output_is_reproduced(eventful):
    run = open_run(eventful)
    replay = replay_run(run)
    assert (replay.verdict, replay.nodes, replay.gaps) == ("pass", list(NAMES), [])
    outputs = {"tx", "hold", "view", "lost", "stat"}
    assert replay.records > sum(1 for name in NAMES for _ in run.records(name, outputs))
    status, out, _ = cli("replay", eventful)
    assert (status, out.split()[0]) == (0, "PASS")


def test_measured_weights_and_a_late_joiner(tmp_path):
    faults = (Fault(9, "join", "well"),)
    record_run(tmp_path, weights="measured", loss=0.2, faults=faults, duration_s=33)
    assert replayed(tmp_path).verdict == "pass"


def test_an_applications_messages_and_costs(tmp_path):
    plan = make_plan(small_site(), Scenario(app=True, loss=0.2, duration_s=12))
    recording = Recording(plan, RunWriter(tmp_path, plan, plan.macs, "simulated"))
    for second in (7, 8, 9):
        recording.run_until(second)
        for board in recording.boards:
            board.station.send(board.clock(), None, b"reading %d" % second)
    recording.boards[1].station.set_center_cost(recording.boards[1].clock(), None)
    recording.run()
    run = open_run(tmp_path)
    assert replay_run(run).verdict == "pass"

    name, record = next(
        (name, record)
        for name in NAMES
        for record in run.records(name, {"data"})
        if record.value[0] != run.macs[name]
    )
    log = run.log_paths[name][0]
    edit_line(log, record.number, lambda text: text[:-1] + "0")
    assert replayed(tmp_path).divergences[0].record == record.number


def other_digit(text, at=-1):
    at %= len(text)
    return text[:at] + ("1" if text[at] != "1" else "2") + text[at + 1 :]


def other_weight(view):
    opening, item, *rest = view.split(" ")
    mac, weight, tail = item.split(",", 2)
    return " ".join([opening, f"{mac},{int(weight) + 1},{tail}", *rest])


BELIEF = "b102"
EDITS = [
    ("tx", 10, BELIEF, other_digit, "the belief's m2 is"),
    ("view", 3, "", other_weight, "`weight` for"),
    ("hold", -1, "", lambda text: "-" + text[text.index(" ") :], "the list of links is none"),
    ("stat", 2, "", lambda text: text.replace("heard=", "heard=1"), "`heard` is"),
    ("state", -1, "", lambda text: other_digit(text, 8), "of this part is"),
    ("peer", -1, "", other_digit, "a field is 2 in the log, and 1 in the replay"),
]


@pytest.mark.parametrize("fix_checksum", [False, True])
@pytest.mark.parametrize(("kind", "nth", "having", "change", "value"), EDITS)
def test_one_changed_number_fails_at_that_record(
    copy, kind, nth, having, change, value, fix_checksum
):
    log = copy / "logs" / "gate.log"
    index = find_line(log, kind, nth, having)
    number = edit_line(log, index, change, fix_checksum)
    replay = replayed(copy)
    first = replay.divergences[0]
    assert (replay.verdict, first.node, first.kind) == ("fail", "gate", kind)
    assert (first.record, first.line) == (number, index + 1)
    assert value in first.detail
    assert ("checksum" in first.detail) != fix_checksum


def test_the_command_names_node_time_and_value(copy):
    log = copy / "logs" / "Kuche-3.log"
    number = edit_line(log, find_line(log, "tx", 10, BELIEF), other_digit)
    at_s = next(r.at_s for r in open_run(copy).records("Küche 3") if r.number == number)
    status, out, _ = cli("replay", copy)
    assert status == 1
    assert f"first diverges: Küche 3 at {at_s:.3f} s, record {number} (tx; " in out
    assert re.search(r"m2 is -?\d+ in the log, and -?\d+ in the replay", out)
    assert json.loads(cli("replay", copy, "--json")[1])["divergences"][0]["record"] == number


def test_a_changed_input_is_named_by_its_checksum(copy):
    log = copy / "logs" / "gate.log"
    number = edit_line(log, find_line(log, "step", 20, ","), other_digit, fix_checksum=False)
    assert [(each.node, each.record) for each in replayed(copy).divergences] == [("gate", number)]


def test_a_reference_to_a_frame_that_was_never_sent_is_no_gap(copy):
    log = copy / "logs" / "gate.log"
    number = edit_line(
        log, find_line(log, "step", 20, ","), lambda text: text.replace(",", ",99", 1)
    )
    replay = replayed(copy)
    assert ([each.record for each in replay.divergences], replay.gaps) == ([number], [])


@pytest.mark.parametrize("part", [0, 1, 2], ids=["boot", "number", "ms"])
def test_a_changed_head_fails_at_that_record(copy, part):
    log = copy / "logs" / "gate.log"
    lines, index = log_lines(log), find_line(log, "tx", 10)
    parts = list(records.decode(lines[index]))
    parts[part] += 7
    lines[index] = records.encode(*parts)
    log.write_text("".join(lines))
    first = replayed(copy).divergences[0]
    assert (first.node, first.line) == ("gate", index + 1)


def test_a_record_removed_without_a_trace_still_shows(copy):
    log = copy / "logs" / "gate.log"
    drop_lines(log, index := find_line(log, "tx", 10), index + 1)
    parts = [records.decode(line) for line in log_lines(log)]
    log.write_text("".join(records.encode(p[0], n, *p[2:]) for n, p in enumerate(parts)))
    assert replayed(copy).divergences[0].node == "gate"


def test_a_gap_is_a_gap_and_replay_resumes_at_the_next_checkpoint(copy):
    log = copy / "logs" / "gate.log"
    drop_lines(log, 60, 70)
    replay = replayed(copy)
    assert (replay.verdict, replay.divergences) == ("pass", [])
    _, checkpoint = open_run(copy).records("gate", {"node"})
    assert replay.gaps[0].startswith("gate: a gap of 10 records after ")
    assert replay.gaps[0].endswith(f"resumes at the checkpoint of {checkpoint.at_s:.1f} s")
    assert any("is not in the log of gate" in gap for gap in replay.gaps[1:])

    number = edit_line(log, find_line(log, "tx", -1), other_digit)
    assert replayed(copy).divergences[0].record == number


def test_another_node_version_verifies_and_explains_but_does_not_replay(copy):
    for log in (copy / "logs").iterdir():
        for index, line in enumerate(log_lines(log)):
            if " node " in line:
                edit_line(log, index, lambda text: "1 0-old " + text.split(" ", 2)[2])
    status, out, _ = cli("replay", copy)
    assert (status, out.split()[0]) == (1, "INCOMPLETE")
    assert "the code differs" in out and "0-old" in out
    assert verify_run(open_run(copy)).verdict == "pass"
    status, out, _ = cli("replay", copy, "--explain", "Küche 3")
    assert status == 0
    assert "those that it logged" in out and "runner-up" in out


def test_a_sparse_log_says_why_it_cannot_be_replayed(tmp_path):
    record_run(tmp_path, log="sparse")
    replay = replayed(tmp_path)
    assert replay.verdict == "incomplete"
    assert "--log sparse" in replay.problems[0]


def test_a_missing_log_is_incomplete(copy):
    (copy / "logs" / "silo.log").unlink()
    replay = replayed(copy)
    assert (replay.verdict, replay.divergences) == ("incomplete", [])
    assert all("silo" in problem for problem in replay.problems)


def as_a_terminal_saves_it(lines):
    shown = (
        f"[12:00:{n % 60:02}.123] \x1b[0;32m{line.strip()}\x1b[0m\r\n"
        for n, line in enumerate(lines)
    )
    return b"\xfe\x00ets Jul 29 2019\r\nrst:0x1 (POWERON_RESET)\r\n" + "".join(shown).encode()[:-20]


def test_one_boards_terminal_log_replays_alone_if_it_has_payloads(tmp_path):
    writer = record_run(tmp_path / "run", log="payloads", loss=0.1, duration_s=35)
    lines, saved = log_lines(writer.log_path("Küche 3")), tmp_path / "putty.txt"
    saved.write_bytes(as_a_terminal_saves_it(lines))
    whole = replayed(saved)
    assert (whole.verdict, whole.nodes) == ("pass", ["Küche 3"])
    assert whole.gaps == ["Küche 3: 1 line is cut off"]

    saved.write_bytes(as_a_terminal_saves_it(lines[50:]))
    late = replayed(saved)
    assert late.verdict == "pass"
    assert 0 < late.records < whole.records
    assert "starts in the middle of a boot; replay resumes" in late.gaps[0]


def test_a_log_of_references_says_what_it_lacks(eventful):
    status, out, _ = cli("replay", eventful / "logs" / "gate.log")
    assert (status, out.split()[0]) == (1, "INCOMPLETE")
    assert "--log payloads" in out


def test_a_folder_of_loose_logs_replays(eventful, tmp_path):
    for number, log in enumerate(sorted((eventful / "logs").iterdir())):
        (tmp_path / f"COM{number}.txt").write_bytes(as_a_terminal_saves_it(log_lines(log)))
    replay = replayed(tmp_path)
    assert (replay.verdict, sorted(replay.nodes)) == ("pass", sorted(NAMES))
