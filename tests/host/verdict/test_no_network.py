"""A run in which no link formed fails if one was possible, and only then."""

import pytest

import beliefmesh
from beliefmesh.plan import make_plan
from beliefmesh.runs import RunWriter
from beliefmesh.scenario import Fault, Scenario
from beliefmesh.sites import Reception, Site, Trace
from beliefmesh_core import frames
from beliefmesh_reference.instance import Instance
from tests.support.written_run import (
    BEST,
    END_S,
    VIEWS,
    Log,
    path_site,
    start_log,
    verified,
    write_run,
)

NOTHING = {name: {} for name in BEST}
ALONE = {name: {"center": name} for name in BEST}
NOBODY = {name: {"weights": {}} for name in BEST}


def found_nobody(folder, there, back, extra_loss=0.0, **options):
    writer = write_run(folder, ALONE, NOBODY, weights="measured", **options)
    writer.set_truth({(0, 1): Reception(-60, there), (1, 0): Reception(-60, back)}, extra_loss)
    return writer


@pytest.mark.parametrize("task", ["links", "centers", "both"])
def test_a_link_that_the_radio_makes_usable_must_form(tmp_path, task):
    found_nobody(tmp_path, 0.67, 0.45, task=task)
    result = verified(tmp_path)
    assert (result.verdict, result.settled_s, result.links_found) == ("fail", None, None)
    assert result.problems == [
        "no link formed, though the radio between a and b delivers 67% and 45%"
    ]


@pytest.mark.parametrize(
    ("there", "back", "extra_loss"), [(0.39, 1, 0), (1, 0, 0), (0.36, 0.36, 0.2)]
)
def test_no_link_need_form_on_a_radio_that_allows_none(tmp_path, there, back, extra_loss):
    found_nobody(tmp_path, there, back, extra_loss)
    result = verified(tmp_path)
    assert (result.verdict, result.settled_s) == ("pass", 2)


def test_a_link_to_a_dead_node_was_not_possible(tmp_path):
    found_nobody(tmp_path, 0.6, 0.6).add_fault(Fault(1, "kill", "b"))
    assert verified(tmp_path).verdict == "pass"


@pytest.mark.parametrize(
    ("weights", "reason"), [("given", "are in range"), ("measured", "rate the one between them")]
)
def test_no_tolerance_lets_a_run_with_no_link_pass(tmp_path, weights, reason):
    write_run(tmp_path, NOTHING, VIEWS, task="links", weights=weights, tolerance=1)
    assert verified(tmp_path).problems == [f"no link formed, though a and b {reason}"]


def test_a_link_that_is_worth_nothing_need_not_form(tmp_path):
    site = Site("idle", Instance.from_arrays([(0, 1)], weights=[0], names="abcd"))
    write_run(tmp_path, NOTHING, site=site)
    assert verified(tmp_path).verdict == "pass"


@pytest.mark.parametrize(("views", "verdict"), [(VIEWS, "pass"), (NOBODY, "fail")])
def test_nodes_that_are_best_as_their_own_centers_must_still_have_met(tmp_path, views, verdict):
    dear = Instance.from_arrays([(0, 1)], costs=[9], center_costs=[1] * 4, names="abcd")
    write_run(tmp_path, ALONE, views, site=Site("dear", dear))
    result = verified(tmp_path)
    assert (result.verdict, result.centers.gap) == (verdict, 0)


@pytest.mark.parametrize("kind", ["physical", "virtual"])
@pytest.mark.parametrize(("killed", "verdict"), [("", "fail"), ("cd", "fail"), ("bcd", "pass")])
def test_boards_at_one_host_must_link(tmp_path, kind, killed, verdict):
    plan = make_plan(path_site(), Scenario(weights="measured"))
    writer = RunWriter(tmp_path, plan, plan.macs, kind)
    for name in BEST:
        log = start_log(writer, name)
        log.hold(2, center=name)
        log.view(2, {})
        log.stat(END_S)
    for name in killed:
        writer.add_fault(Fault(10, "kill", name))
    writer.finish(END_S)
    result = verified(tmp_path)
    assert result.verdict == verdict
    assert all("a and b ran at one host" in problem for problem in result.problems)


@pytest.mark.parametrize(
    ("heard_by_a", "heard_by_b", "verdict"), [(20, 13, "fail"), (20, 9, "pass"), (0, 0, "pass")]
)
def test_loose_logs_show_whether_boards_heard_each_other(tmp_path, heard_by_a, heard_by_b, verdict):
    macs = {"a": b"\2aaaaa", "b": b"\2bbbbb"}
    for name, other, heard in (("a", "b", heard_by_a), ("b", "a", heard_by_b)):
        log = Log(tmp_path / f"{name}.log", name, macs, measured=True)
        log.write(0, "peer", f"0 {macs[other].hex()} 1")
        log.hold(0, center=name)
        log.view(0, {})
        for sequence in range(1, 21):
            log.write(sequence, "tx", frames.header(frames.CLAIM, 0, 1, sequence).hex())
            if sequence <= heard:
                log.write(sequence, "rx", f"0,{sequence},-60,0")
        log.stat(21)
    result = verified(tmp_path)
    assert result.verdict == verdict
    assert all("a and b heard enough of each other's" in text for text in result.problems)


def test_a_gap_that_may_hide_the_link_is_incomplete(tmp_path):
    writer = found_nobody(tmp_path, 0.6, 0.6)
    lines = writer.log_path("a").read_text().splitlines(keepends=True)
    log = start_log(writer, "a")
    writer.log_path("a").write_text("".join(lines))
    log.number = len(lines) + 1
    log.stat(END_S)
    assert verified(tmp_path).verdict == "incomplete"


def test_a_simulated_pair_that_was_jammed_throughout_fails():
    middling = Reception(-60, 0.67)
    trace = Trace({(0, 1): middling, (1, 0): middling})
    site = Site("pair", Instance.from_arrays([(0, 1)], names="ab"), trace=trace)
    result = beliefmesh.simulate(site, jam="@0+20", duration=15)
    assert result.problems == [
        "no link formed, though the radio between a and b delivers 67% and 67%"
    ]
