"""What is rebuilt from the air is what the nodes logged, as far as the air shows it."""

import gc
import json
import random

import pytest

from beliefmesh.replay import explain, replay_run
from beliefmesh.runs import open_run
from beliefmesh_core import frames
from tests.support.command import cli
from tests.support.sniffing import BODY_AT, patched, pcap


def pairs(edges, name=str):
    return {frozenset(map(name, edge)) for edge in edges}


def assignment(source):
    chosen = source.result.centers.assignment
    return {source.mac(node): source.mac(center) for node, center in chosen.items()}


def test_measured_weights_give_the_values_of_the_logs(measured, judge):
    result, logged = judge(measured.path.read_bytes()), measured.result
    assert pairs(result.links.edges) == pairs(logged.links.edges, measured.mac)
    assert pairs(result.links.bridges) == pairs(logged.links.bridges, measured.mac) != set()
    assert result.centers.assignment == assignment(measured)
    for ours, theirs in ((result.links, logged.links), (result.centers, logged.centers)):
        assert ours.valid
        assert (ours.value, ours.optimum) == pytest.approx((theirs.value, theirs.optimum))
    assert result.settled_s == pytest.approx(logged.settled_s, abs=0.3)
    assert result.verdict == "incomplete"
    assert "lacks the key" in result.problems[0]
    assert "b is not on the air: it is taken as 1" in result.problems[1]
    assert len(result.problems) == 2


def test_given_weights_give_validity_and_no_value(given, judge):
    result = judge(given.path.read_bytes())
    assert sorted(result.nodes) == sorted(map(given.mac, given.result.nodes))
    assert pairs(result.links.edges) == pairs(given.result.links.edges, given.mac)
    assert result.centers.assignment == assignment(given)
    assert result.links.valid and result.centers.valid
    for score in (result.links, result.centers):
        assert (score.value, score.optimum, score.bound, score.gap) == (None,) * 4
    assert "given weights and costs are not on the air" in result.problems[-1]


def test_faults_are_inferred(given):
    reboot, kill = open_run(given.path).faults
    assert (reboot.kind, reboot.node) == ("reboot", given.mac("gate"))
    assert (kill.kind, kill.node) == ("kill", given.mac("well"))
    assert 5 < kill.at_s - reboot.at_s < 7.1


def test_a_node_that_only_the_sniffer_lost_is_not_taken_for_dead(measured, judge):
    gate, cut_s = measured.run.macs["gate"], measured.frames[-1][0] - 8
    result = judge(pcap((t, f) for t, f in measured.frames if f[10:16] != gate or t < cut_s))
    assert any(f"{measured.mac('gate')} fell silent" in text for text in result.problems)
    assert result.links.valid is None and result.healed_s is None


def test_a_late_capture_names_the_centers_and_invents_no_link(measured, judge):
    result = judge(pcap(item for item in measured.frames if item[0] > measured.frames[-1][0] - 6))
    assert result.centers.assignment == assignment(measured)
    assert pairs(result.links.edges) <= pairs(measured.result.links.edges, measured.mac)
    assert (result.links.valid, result.links.value, result.settled_s) == (None, None, None)
    assert any("start the sniffer before the boards" in text for text in result.problems)


@pytest.mark.parametrize("seed", range(5))
def test_a_sniffer_that_misses_frames_still_finds_the_links(measured, judge, seed):
    dice = random.Random(seed)
    result = judge(pcap(item for item in measured.frames if dice.random() > 0.1))
    assert pairs(result.links.edges) == pairs(measured.result.links.edges, measured.mac)
    assert result.links.value in (None, measured.result.links.value)
    assert "the capture lacks" in result.warnings[0]


def test_a_link_that_one_end_drops_is_named(measured, judge):
    one, other = measured.result.links.edges[0]
    time_s, last = next(
        (t, f)
        for t, f in reversed(measured.frames)
        if f[10:16] == measured.run.macs[one] and f[BODY_AT + 1] == frames.CLAIM
    )
    marks = frames.decode_claim(last[BODY_AT : -frames.TAG])[5]
    dropped = bytes(mark & ~frames.WANT for mark in marks)
    later = patched(last, len(last) - frames.TAG - len(marks), dropped)
    later = patched(later, BODY_AT + 6, frames.put24(frames.get24(last, BODY_AT + 6) + 1))
    result = judge(pcap([*measured.frames, (time_s + 0.01, later)]))
    assert result.links.valid is False
    assert any(measured.mac(one) in p and measured.mac(other) in p for p in result.problems)


def test_explanations_claim_no_number_that_was_not_on_the_air(measured, given):
    with_numbers = explain(open_run(measured.path), measured.mac("gate"))
    assert (
        explain(measured.run, "gate").center[0].split(" cost of ")[1][:6] in with_numbers.center[0]
    )
    assert "ax-product" not in " ".join(with_numbers.links + with_numbers.center)
    without = explain(open_run(given.path), given.mac("gate"), exact=True)
    assert given.mac(given.result.centers.assignment["gate"]) in without.center[0]
    assert "weighs" not in " ".join(without.links) and without.neighbors == []


@pytest.mark.parametrize("command", ["verify", "replay", "report"])
def test_the_commands_take_a_capture(measured, command):
    status, out, _ = cli(command, measured.path, "--json")
    assert status == 1
    assert json.loads(out)["verdict"] == "incomplete"
    assert json.loads(out)["links"]["value"] == pytest.approx(measured.result.links.value)
    assert cli(command, measured.run.path, "--network", 1)[0] == 2


def test_a_capture_never_passes_as_replayed(measured):
    assert replay_run(open_run(measured.path)).verdict == "incomplete"


def test_the_rebuilt_logs_go_with_the_run(measured):
    run = open_run(measured.path)
    folder = run.log_paths[run.names[0]][0].parent
    assert folder.is_dir()
    del run
    gc.collect()
    assert not folder.exists()
