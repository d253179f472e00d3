"""Each thing that replay compares, on a log in which that thing alone was changed."""

import base64

import pytest

import beliefmesh
from beliefmesh.replay import replay_run
from beliefmesh.runs import open_run
from beliefmesh_core import records
from tests.support.recorded import (
    drop_lines,
    edit_line,
    find_line,
    log_lines,
    record_run,
    small_site,
)


def replayed(folder):
    return replay_run(open_run(folder))


def parsed(log):
    return [records.decode(line) for line in log_lines(log)]


def rewrite(log, change):
    """Let `change` edit the list of records, and number them again so that no gap shows."""
    parts = parsed(log)
    change(parts)
    log.write_text("".join(records.encode(p[0], n, *p[2:]) for n, p in enumerate(parts)))


def insert(log, index, kind, fields):
    rewrite(log, lambda parts: parts.insert(index, (*parts[index - 1][:3], kind, fields)))


def divergence(folder, node="gate"):
    """The line's index and the detail."""
    replay = replayed(folder)
    assert replay.verdict == "fail"
    (found,) = (each for each in replay.divergences if each.node == node)
    return found.line - 1, found.detail


def with_frames(log, nth):
    """The index of the nth record of frames heard."""
    return [n for n, p in enumerate(parsed(log)) if p[3] in ("rx", "step") and "," in p[4]][nth]


def last_checkpoint(log):
    return find_line(log, "node", -1)


@pytest.fixture
def gate(copy):
    return copy / "logs" / "gate.log"


def more(counter):
    return lambda text: text.replace(f"{counter}=", f"{counter}=1")


@pytest.mark.parametrize("nth", [0, -1], ids=["first", "last"])
@pytest.mark.parametrize("counter", ["sent", "bytes", "heard"])
def test_each_count_is_compared(copy, gate, counter, nth):
    edit_line(gate, index := find_line(gate, "stat", nth), more(counter))
    line, detail = divergence(copy)
    assert (line, detail.split(" is ")[0]) == (index, f"`{counter}`")


def test_counts_are_compared_again_after_a_gap(tmp_path):
    record_run(tmp_path, duration_s=70, log="payloads")
    log = tmp_path / "logs" / "gate.log"
    drop_lines(log, index := find_line(log, "tx", 5), index + 1)
    edit_line(log, index := find_line(log, "stat", -1), more("sent"))
    assert divergence(tmp_path)[0] == index


def test_a_decision_is_compared_when_it_is_made(copy, gate):
    parts = parsed(gate)
    index = next(n for n in range(find_line(gate, "step"), len(parts)) if parts[n][3] == "hold")
    edit_line(gate, index, lambda _: "- - - -")
    assert divergence(copy)[0] == index


def test_a_neighbor_that_was_given_up_is_compared(copy):
    log = copy / "logs" / "well.log"
    edit_line(log, index := find_line(log, "lost", -1), lambda text: text + "0")
    line, detail = divergence(copy, "well")
    assert (line, detail.split(" is ")[0]) == (index, "`silence_ms`")


def test_an_output_that_the_log_lacks_shows_at_the_next_input(copy, gate):
    index = find_line(gate, "tx", -3)
    rewrite(gate, lambda parts: parts.pop(index))
    assert "the replay has one more record before it: tx " in divergence(copy)[1]


def test_an_output_that_the_node_never_gave(copy, gate):
    insert(gate, index := find_line(gate, "step", 5), "tx", "00")
    assert divergence(copy) == (index, "the replay has no such record here: 00")


@pytest.mark.parametrize(
    ("kind", "fields", "detail"),
    [
        ("send", "- 00", "the node has no application to send for"),
        ("data", "020000000000 00", "no message has arrived in the replay"),
        ("rx", "63,1,-80,0", "no `peer` record says who is in slot 63"),
        ("rx", "x,y", "it cannot be replayed"),
    ],
)
def test_a_record_that_cannot_be(copy, gate, kind, fields, detail):
    insert(gate, index := find_line(gate, "step", 5), kind, fields)
    line, found = divergence(copy)
    assert (line, found[: len(detail)]) == (index, detail)


def test_a_frame_that_is_heard_twice_is_refused(copy, gate):
    index = with_frames(gate, 20)
    frame = parsed(gate)[index][4].split()[-1]
    edit_line(gate, index, lambda text: f"{text} {frame}")
    line, detail = divergence(copy)
    assert (line, detail.split(" is ")[-1]) == (
        index,
        "accepted in the log, and refused in the replay",
    )


def test_a_payload_must_have_the_sequence_number_that_is_logged(tmp_path):
    record_run(tmp_path, duration_s=4, log="payloads")
    log = tmp_path / "logs" / "gate.log"
    edit_line(log, index := with_frames(log, 5), lambda text: text.replace(",", ",9", 1))
    assert divergence(tmp_path)[0] == index


def resized(change):
    def resize(text):
        *head, encoded = text.split(" ")
        return " ".join([*head, base64.b64encode(change(base64.b64decode(encoded))).decode()])

    return resize


@pytest.mark.parametrize("change", [lambda state: state[:-1], lambda state: state + b"\0"])
def test_a_checkpoint_of_another_length(copy, gate, change):
    edit_line(gate, index := find_line(gate, "state", -1), resized(change))
    line, detail = divergence(copy)
    assert (line, detail.split(" is ")[0]) == (index, "the length of this part")


def test_a_first_checkpoint_with_bytes_to_spare(copy, gate):
    index = find_line(gate, "hold") - 1
    edit_line(gate, index, resized(lambda state: state + b"\0"))
    line, detail = divergence(copy)
    assert (line, "does not fit" in detail) == (index, True)


def test_a_first_checkpoint_whose_parts_are_out_of_order(copy, gate):
    edit_line(gate, index := find_line(gate, "state"), lambda text: "1" + text[1:])
    assert divergence(copy) == (index, "it is part 1 of a checkpoint, after 0 parts")


@pytest.mark.parametrize("before", ["node", "state"])
def test_an_input_before_the_first_checkpoint_is_whole(copy, gate, before):
    insert(gate, index := find_line(gate, before), "step", "")
    line, detail = divergence(copy)
    assert (line, "before the checkpoint is whole" in detail) == (index, True)


def test_a_first_checkpoint_that_was_dropped_is_a_gap(copy, gate):
    drop_lines(gate, find_line(gate, "state"), find_line(gate, "hold"))
    replay = replayed(copy)
    assert replay.divergences == []
    assert any(gap.startswith("gate: a gap") for gap in replay.gaps)


def test_a_sparse_log_may_have_an_input_after_its_settings(copy, gate):
    rewrite(gate, make_sparse)
    insert(gate, find_line(gate, "stat"), "pace", "20")
    replay = replayed(copy)
    assert (replay.verdict, replay.divergences) == ("incomplete", [])


def test_settings_that_change_within_a_boot(copy, gate):
    index = last_checkpoint(gate)
    edit_line(gate, index, lambda text: text.replace('"gate"', '"gait"'))
    assert divergence(copy) == (index, "the settings differ from those of the last checkpoint")


def test_the_first_of_a_nodes_divergences_is_named_and_the_earliest_node_comes_first(copy, gate):
    edit_line(gate, first := find_line(gate, "stat", 1), more("sent"))
    edit_line(gate, find_line(gate, "hold", -1), lambda _: "- - - -")
    silo = copy / "logs" / "silo.log"
    edit_line(silo, find_line(silo, "stat", 0), more("sent"))
    found = replayed(copy).divergences
    assert ([each.node for each in found], found[1].line - 1) == (["silo", "gate"], first)


def test_a_sender_comes_before_those_whom_its_frame_misled_though_its_clock_is_late(copy, gate):
    edit_line(gate, find_line(gate, "tx", 10), lambda text: text + "00")
    late_s = replayed(copy).divergences[0].at_s
    silo = copy / "logs" / "silo.log"
    step = max(r.number for r in open_run(copy).records("silo", {"step"}) if r.at_s < late_s)
    insert(silo, step, "send", "- 00")
    first, second = (each for each in replayed(copy).divergences if each.node in ("gate", "silo"))
    assert (first.node, second.at_s < first.at_s) == ("gate", True)


def test_another_boards_log_is_neither_replayed_nor_a_source_of_payloads(copy, gate):
    whole = replayed(copy)
    with gate.open("ab") as log:
        for other in ("well.log", "silo.log"):
            log.write((copy / "logs" / other).read_bytes())
    mixed = replayed(copy)
    assert (mixed.verdict, mixed.records) == ("pass", whole.records)


def test_a_node_that_never_joined_needs_no_log(tmp_path):
    with beliefmesh.start_simulation(small_site(), join="well@50", out=tmp_path) as network:
        network.run_until(3)
    replay = replayed(tmp_path)
    assert (replay.verdict, "well" in replay.nodes) == ("pass", False)


def make_sparse(parts):
    parts[:] = [
        (*head, kind, fields.replace('"references"', '"sparse"'))
        for *head, kind, fields in parts
        if kind in ("boot", "node", "hold", "view", "stat")
    ]


@pytest.mark.parametrize("lacks", ["start", "end", "inputs"])
def test_a_frame_is_not_called_unsent_where_its_senders_log_may_lack_it(copy, gate, lacks):
    if lacks == "start":
        drop_lines(gate, 0, last_checkpoint(gate))
    elif lacks == "end":
        drop_lines(gate, last_checkpoint(gate), len(log_lines(gate)))
    else:
        rewrite(gate, make_sparse)
    replay = replayed(copy)
    assert replay.divergences == []
    assert any("is not in the log of gate" in gap for gap in replay.gaps)


def test_a_frame_that_was_never_sent_shows_in_a_runs_first_seconds(copy, gate):
    edit_line(gate, index := with_frames(gate, 0), lambda t: t.replace(",", ",99", 1))
    line, detail = divergence(copy)
    assert (line, " has no frame 99" in detail) == (index, True)


def test_the_hosts_warnings_are_repeated(tmp_path):
    record_run(tmp_path, duration_s=1).add_warning("a cable was loose")
    assert replayed(tmp_path).warnings == ["a cable was loose"]


def test_a_log_with_no_checkpoint_is_named(copy, gate):
    gate.write_text("")
    assert "no log with a whole checkpoint: gate" in replayed(copy).problems


def test_a_gap_does_not_end_at_the_next_boots_checkpoint(copy):
    log = copy / "logs" / "well.log"
    drop_lines(log, index := find_line(log, "tx", 10), index + 1)
    (gap,) = (text for text in replayed(copy).gaps if text.startswith("well: a gap"))
    assert gap.endswith("no checkpoint of that boot follows")


def test_a_frame_heard_just_after_its_senders_reboot_may_be_from_the_boot_before(copy):
    log = copy / "logs" / "well.log"
    sent = [n for n, parts in enumerate(parsed(log)) if (parts[0], parts[3]) == (2, "tx")]
    for index in sent[:3]:
        edit_line(log, index, lambda _: "00")
    replay = replayed(copy)
    assert [each.node for each in replay.divergences] == ["well"]
    assert any("is not in the log of well" in gap for gap in replay.gaps)
