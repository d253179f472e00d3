import json

import pytest

from beliefmesh.scenario import Fault
from beliefmesh.sites import Reception, Site, load_site
from beliefmesh_reference.instance import Instance
from tests.support.command import cli
from tests.support.written_run import (
    BEST,
    END_S,
    VIEWS,
    changed,
    start_log,
    start_run,
    verified,
    write_run,
)


def test_the_optimum_passes_and_is_kept(tmp_path):
    write_run(tmp_path, views=VIEWS)
    result = verified(tmp_path, tolerance=0)
    assert (result.verdict, result.nodes, result.frames) == ("pass", list("abcd"), 40)
    assert (result.settled_s, result.healed_s) == (2.0, None)
    links, centers = result.links, result.centers
    assert (links.edges, links.undecided) == ([("a", "b"), ("c", "d")], 2)
    assert (links.value, links.optimum, links.bound, links.valid) == (4, 4, 4, True)
    assert centers.assignment == {"a": "b", "b": "b", "c": "c", "d": "c"}
    assert (centers.value, centers.optimum, centers.valid) == (6, 6, True)
    assert (tmp_path / "result.json").read_text().strip() == result.to_json()
    assert load_site(tmp_path / "instance.json").instance.weights.tolist() == [2, 3, 2]


POOR = changed(a={"links": ""}, b={"links": "c"}, c={"links": "b"}, d={"links": ""})


@pytest.mark.parametrize(
    ("holds", "verdict", "named"),
    [
        (changed(b={"links": ""}), "fail", "one-sided link: a holds a link to b"),
        (changed(b={"links": "ac"}, c={"links": "b"}, d={"links": ""}), "fail", "b is over b"),
        (changed(b={"center": "c", "members": ""}), "fail", "a is a member of b, which is not a"),
        (changed(b={"members": ""}), "fail", "a has joined b, which does not list it"),
        (changed(b={"members": "ac"}), "fail", "b lists c, which has not joined it"),
        (changed(a={"center": ""}, b={"members": ""}), "fail", "a is unassigned"),
        (changed(b={"bridges": "c"}), "fail", "bridges, one-sided link: b holds a link to c"),
        (POOR, "fail", "valid but poor: its value 3 is 25.00% from the optimum 4"),
        ({name: BEST[name] for name in "abc"}, "incomplete", "d never reported"),
    ],
)
def test_the_command_exits_1_and_names_what_is_wrong(tmp_path, holds, verdict, named):
    write_run(tmp_path, holds)
    status, out, _ = cli("verify", tmp_path)
    assert status == 1 and named in out
    assert json.loads((tmp_path / "result.json").read_text())["verdict"] == verdict


def test_nothing_is_repaired(tmp_path):
    write_run(tmp_path, changed(b={"links": ""}))
    result = verified(tmp_path)
    assert ("a", "b") in result.links.edges
    assert (result.links.valid, result.links.gap, result.centers.valid) == (False, None, True)


def test_tolerance_is_the_runs_own_unless_given(tmp_path):
    write_run(tmp_path, POOR, tolerance=0.3)
    assert verified(tmp_path).verdict == "pass"
    assert verified(tmp_path, tolerance=0.2).verdict == "fail"


def test_a_missing_board_is_not_blamed_on_its_neighbors(tmp_path):
    write_run(tmp_path, {name: BEST[name] for name in "abc"})
    result = verified(tmp_path)
    assert (result.nodes, result.problems) == (list("abc"), ["d never reported"])
    assert result.links.valid is None


def test_no_logs_at_all(tmp_path):
    start_run(tmp_path)
    result = verified(tmp_path)
    assert (result.verdict, result.nodes, len(result.problems)) == ("incomplete", [], 4)


def run_where_d_stops(folder, killed, level="references"):
    writer = start_run(folder, faults=(Fault(10, "kill", "d"),) if killed else ())
    logs = {name: start_log(writer, name, on_s=0.5, log=level) for name in BEST}
    for name, log in logs.items():
        log.hold(2, **BEST[name])
    logs["d"].stat(9.5)
    logs["c"].write(13, "lost", f"{writer.macs[3].hex()} 1 17 3500")
    logs["a"].hold(13, center="b")
    logs["b"].hold(13, links="c", center="b", members="a")
    logs["c"].hold(13, links="b", center="c")
    for name in "abc":
        logs[name].stat(END_S)
    if killed:
        writer.add_fault(Fault(10, "kill", "d"))
    writer.finish(END_S)


def test_a_killed_node_is_not_verified(tmp_path):
    run_where_d_stops(tmp_path, killed=True)
    result = verified(tmp_path, tolerance=0)
    assert (result.verdict, result.nodes) == ("pass", list("abc"))
    assert (result.settled_s, result.healed_s) == (2.0, 3.5)


@pytest.mark.parametrize("level", ["references", "sparse"])
def test_a_board_that_falls_silent_never_passes(tmp_path, level):
    run_where_d_stops(tmp_path, killed=False, level=level)
    result = verified(tmp_path)
    assert (result.verdict, result.problems) == ("incomplete", ["d fell silent at 10.0 s"])


def test_a_gap_that_may_hide_a_change_is_incomplete_not_a_failure(tmp_path):
    writer = start_run(tmp_path)
    for name, hold in BEST.items():
        log = start_log(writer, name)
        if name == "b":
            log.number += 1
        else:
            log.hold(2, **hold)
        log.stat(END_S)
    writer.finish(END_S)
    result = verified(tmp_path)
    assert result.verdict == "incomplete"
    assert all("the log of b may lack a change" in problem for problem in result.problems)
    assert "the log of b has a gap of 1 record (at 0.0-20.0 s)" in result.warnings


def test_a_restart_that_nobody_asked_for_is_reported(tmp_path):
    writer = write_run(tmp_path)
    start_log(writer, "a", on_s=18, boot=2).hold(1, **BEST["a"])
    result = verified(tmp_path)
    assert result.verdict == "pass"
    assert "a restarted more often than the run asked for: at 18.0 s (power)" in result.warnings


def test_a_board_that_is_not_back_from_its_reboot_does_not_pass_on_what_it_held(tmp_path):
    writer = start_run(tmp_path)
    for name, hold in BEST.items():
        log = start_log(writer, name)
        log.hold(2, **hold)
        log.stat(19 if name == "a" else END_S)
    writer.add_fault(Fault(19, "reboot", "a"))
    writer.finish(END_S)
    assert verified(tmp_path).problems == ["a fell silent at 19.0 s"]


@pytest.mark.parametrize(("scale", "differs"), [(27391.373, False), (27392.0, True)])
def test_a_scale_differs_only_by_more_than_its_printing(tmp_path, scale, differs):
    writer = start_run(tmp_path)
    start_log(writer, "a", cost_scale=27391.37)
    start_log(writer, "b", cost_scale=scale)
    warnings = verified(tmp_path / "logs").warnings
    assert ("b was deployed with another cost_scale than a" in warnings) == differs


def test_boards_of_two_deployments_are_named(tmp_path):
    writer = start_run(tmp_path)
    start_log(writer, "a", b=1)
    start_log(writer, "b", b=2)
    assert "b was deployed with another b than a" in verified(tmp_path / "logs").warnings


def test_a_split_names_the_option_and_bridges_join_it(tmp_path):
    write_run(tmp_path / "split")
    split = verified(tmp_path / "split")
    assert split.links.components == 2
    assert "--connect" in split.warnings[0]

    write_run(tmp_path / "joined", changed(b={"bridges": "c"}, c={"bridges": "b"}), connect=True)
    joined = verified(tmp_path / "joined")
    assert (joined.verdict, joined.warnings) == ("pass", [])
    assert (joined.links.bridges, joined.links.components) == ([("b", "c")], 1)
    assert joined.links.value == 4

    write_run(tmp_path / "unjoined", connect=True)
    assert verified(tmp_path / "unjoined").verdict == "fail"


def test_a_node_that_nothing_can_serve_is_named(tmp_path):
    instance = Instance.from_arrays([], costs=[], center_costs=[1, float("inf")], names="ab")
    write_run(tmp_path, {"a": {"center": "a"}, "b": {}}, site=Site("two", instance))
    result = verified(tmp_path)
    assert (result.verdict, result.links) == ("pass", None)
    assert result.centers.assignment == {"a": "a", "b": None}
    assert result.warnings[0].startswith("b has no center")


@pytest.mark.parametrize(("app", "verdict", "optimum"), [(True, "pass", 11), (False, "fail", 6)])
def test_only_an_application_may_change_the_sites_opening_costs(tmp_path, app, verdict, optimum):
    writer = start_run(tmp_path, task="centers", app=app)
    holds = BEST | {"a": {"center": "a", "members": "b"}, "b": {"center": "a"}}
    for name, opening in zip("abcd", (7, "-", 2, 4), strict=True):
        log = start_log(writer, name, app=app)
        log.hold(2, **holds[name])
        log.view(2, {}, opening)
        log.stat(END_S)
    writer.finish(END_S)
    result = verified(tmp_path)
    assert (result.verdict, result.centers.optimum) == (verdict, optimum)


def test_a_stopped_solver_claims_no_optimum(tmp_path):
    write_run(tmp_path)
    result = verified(tmp_path, time_limit=0)
    assert (result.verdict, result.links.optimum, result.links.best_bound) == ("pass", None, 4)
    assert any("against the best bound" in warning for warning in result.warnings)


def measured(folder, **views):
    return write_run(folder, views=VIEWS | views, weights="measured", task="links")


def test_measured_weights_come_from_the_views(tmp_path):
    measured(tmp_path, a={"weights": {"b": 7}}, b={"weights": {"a": 7}})
    result = verified(tmp_path)
    assert (result.verdict, result.links.value, result.links.optimum) == ("pass", 9, 9)
    assert len(load_site(tmp_path / "instance.json").instance.edges) == 2


@pytest.mark.parametrize(
    ("view", "named"),
    [
        ({"b": 5}, "a and b disagree on the weight of their link: 5 and 2"),
        ({}, "a holds a link to b, which is not a link that both ends rate"),
    ],
)
def test_ends_that_differ_on_a_held_link_are_named(tmp_path, view, named):
    measured(tmp_path, a={"weights": view})
    result = verified(tmp_path)
    assert (result.verdict, result.problems) == ("fail", [named])


def test_true_gap_and_links_found(tmp_path):
    writer = measured(tmp_path)
    heard = {
        (0, 1): Reception(-85, 0.9),
        (1, 2): Reception(-55, 0.9),
        (2, 3): Reception(-85, 0.9),
        (0, 3): Reception(-85, 0.65),  # 72% before the extra loss, and not found
        (0, 2): Reception(-94, 0.5),
    }
    writer.set_truth(heard | {(b, a): each for (a, b), each in heard.items()}, extra_loss=0.1)
    result = verified(tmp_path)
    assert result.links_found == 3 / 4
    assert result.links.gap == 0
    assert result.links.true_gap == pytest.approx(1 - 20 / (40 + 10 * (65 / 70) ** 2))
    assert result.verdict == "pass"
    assert any("found only 75.0% of the usable links" in text for text in result.warnings)
    assert any(text.startswith("links: the gap on the radio's true") for text in result.warnings)


def test_a_lost_site_file_is_named(tmp_path):
    views = {name: {"weights": {}} for name in BEST}
    write_run(tmp_path, views=views)
    (tmp_path / "site.json").unlink()
    assert "site.json is missing" in verified(tmp_path).warnings[0]
