"""The numbers behind the page."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from beliefmesh.report.charts import Chart
from beliefmesh.report.node_table import node_rows
from beliefmesh.report.placement import place
from beliefmesh.report.timeline import Timeline, holds_at
from beliefmesh.report.value_curves import Curve, ValueCurves
from beliefmesh.runs import open_run
from beliefmesh.scenario import Fault
from beliefmesh.sites import Site, site_from_positions
from beliefmesh.verdict import judge_run
from beliefmesh_core import frames
from beliefmesh_reference.exact import solve_links
from beliefmesh_reference.instance import Instance
from tests.support.recorded import drop_lines, find_line, record_run
from tests.support.written_run import BEST, start_log, start_run, write_run


def figures_of(run):
    timeline = Timeline(run)
    return timeline, ValueCurves(run, judge_run(run), timeline)


def at(steps, ms):
    return [value for start, value in steps if start <= ms][-1]


def shown(marks, ms):
    return {key for key, toggles in marks.items() if holds_at(toggles, ms)}


def rows_of(run):
    return node_rows(run, judge_run(run), figures_of(run)[1].instance)


def test_the_curves_end_at_the_verified_values(run):
    (timeline, curves), result = figures_of(run), judge_run(run).result
    for curve, score in ((curves.links, result.links), (curves.centers, result.centers)):
        assert at(curve.values, timeline.judged_ms) == pytest.approx(score.value)
        assert at(curve.best, timeline.judged_ms) == score.optimum


def test_before_a_death_the_optimum_is_that_of_all_nodes(run):
    _, curves = figures_of(run)
    before = solve_links(run.site.instance, 1).optimum
    assert at(curves.links.best, 9_999) == before != at(curves.links.best, 10_000)
    assert at(curves.centers.values, 0) == pytest.approx(run.site.instance.center_costs.sum())


def test_a_poor_answer_shows_what_it_missed(tmp_path):
    poor = {
        "a": {"center": "a"},
        "b": {"links": "c", "center": "c"},
        "c": {"links": "b", "center": "c", "members": "bd"},
        "d": {"links": "c", "center": "c"},
    }
    write_run(tmp_path, poor)
    timeline, curves = figures_of(open_run(tmp_path))
    assert shown(timeline.links, timeline.judged_ms) == {("b", "c")}
    assert shown(timeline.one_sided, timeline.judged_ms) == {("c", "d")}
    assert shown(curves.missed_links, timeline.judged_ms) == {("a", "b"), ("c", "d")}
    assert shown(curves.missed_centers, timeline.judged_ms) == {"b"}


def test_an_answer_that_ties_with_the_best_misses_nothing(tmp_path):
    write_run(tmp_path, BEST)
    run = open_run(tmp_path)
    judgement, timeline = judge_run(run), Timeline(run)
    other = replace(judgement, best_links=replace(judgement.best_links, edges=[("b", "c")]))
    missed = ValueCurves(run, other, timeline).missed_links
    assert (shown(missed, 0), shown(missed, timeline.judged_ms)) == ({("b", "c")}, set())


def test_a_node_whose_only_center_has_died_leaves_the_cost_as_it_leaves_the_verdict(tmp_path):
    row = Instance.from_arrays(
        [(0, 1), (1, 2), (2, 3)], costs=[1, 1, 1], center_costs=[np.inf, 2, 2, 3], names="abcd"
    )
    record_run(tmp_path, Site("row", row), task="centers", faults=(Fault(8, "kill", "b"),))
    run = open_run(tmp_path)
    (timeline, curves), centers = figures_of(run), judge_run(run).result.centers
    assert (centers.assignment["a"], centers.gap) == (None, 0)
    assert at(curves.centers.values, timeline.judged_ms) == centers.value == 3
    assert not shown(curves.missed_centers, timeline.judged_ms)


def test_undecided_links_are_those_of_the_result(tmp_path):
    corners = [(0, 0), (10, 0), (5, 8.6)]  # an odd cycle, which the LP takes by halves
    record_run(tmp_path, site_from_positions("t", "abc", corners, radius=11), b=1, task="links")
    run = open_run(tmp_path)
    timeline = Timeline(run)
    undecided = shown(timeline.undecided, timeline.judged_ms)
    assert len(undecided) == judge_run(run).result.links.undecided > 0
    assert not shown(timeline.undecided, 1000)


def test_a_reboot_drops_what_was_held_and_a_late_node_starts_off(tmp_path):
    record_run(tmp_path, faults=(Fault(7, "reboot", "gate"), Fault(9, "join", "silo")))
    timeline = Timeline(open_run(tmp_path))
    linked = [any("gate" in ends for ends in shown(timeline.links, ms)) for ms in (6990, 7010)]
    assert linked == [True, False]
    assert timeline.running["silo"] == [pytest.approx(9000, abs=1000)]


@pytest.mark.parametrize(("loss", "level"), [(0, "references"), (0.3, "payloads")])
def test_the_loss_is_that_of_the_radio(tmp_path, loss, level):
    record_run(tmp_path, loss=loss, log=level, duration_s=15)
    rows = rows_of(open_run(tmp_path))
    assert np.mean([row.loss for row in rows]) == pytest.approx(loss, abs=0.1)
    assert all(row.state > 100 for row in rows)


@pytest.mark.parametrize(("logged", "loss"), [(102, 0.25), (22, None)])
def test_a_sparse_log_gives_the_loss_once_its_sample_is_large_enough(tmp_path, logged, loss):
    writer = start_run(tmp_path)
    listener, sender = start_log(writer, "a"), start_log(writer, "b")
    listener.write(0, "peer", f"0 {writer.macs[1].hex()} 1")
    for number in range(logged):
        sender.write(number / 10, "tx", frames.header(frames.CLAIM, 0, 1, 256 * number).hex())
        if number % 4 != 2:
            listener.write(number / 10, "rx", f"0,{256 * number},-60,0")
    writer.finish(logged / 10)
    assert rows_of(open_run(tmp_path))[0].loss == loss


def test_a_gap_in_a_log_is_not_counted_as_loss(tmp_path):
    log = record_run(tmp_path, duration_s=70).log_path("gate")
    start = find_line(log, "step", 30)
    drop_lines(log, start, start + 70)
    gate = rows_of(open_run(tmp_path))[0]
    assert gate.unlogged == 70 and gate.loss < 0.1


def test_a_layout_recovers_the_shape_of_a_site():
    positions = np.random.default_rng(1).uniform(0, 10, (80, 2))
    instance = site_from_positions("s", list(map(str, range(80))), positions, radius=2.6).instance
    points = place(instance.names, None, instance, []).points
    true, drawn = (np.linalg.norm(p[:, None] - p, axis=2).ravel() for p in (positions, points))
    assert np.corrcoef(true, drawn)[0, 1] > 0.95


@pytest.mark.parametrize("edges", [[], [(0, 1)], [(0, 1), (0, 2), (0, 3)], [(0, 1), (2, 3)]])
def test_a_layout_gives_each_node_its_own_place(edges):
    instance = Instance.from_arrays(edges, weights=[0.0] * len(edges), names="abcde")
    points = place(instance.names, None, instance, []).points
    assert min(np.linalg.norm(one - other) for one, other in combinations(points, 2)) > 0.3


def test_nodes_above_each_other_are_drawn_apart():
    site = site_from_positions("s", "ab", [(1, 1, 0), (1, 1, 3)], radius=4)
    one, other = place("ab", site, site.instance, []).points
    assert tuple(one) != tuple(other)


def test_a_rounding_error_does_not_fill_a_chart():
    chart = Chart("links", Curve([(0, 1e6)], [(0, 1e6 + 1e-9)], True), [], 1000)
    assert chart.value_path == chart.best_path
    assert len({text for _, text in chart.y_ticks}) == len(chart.y_ticks) > 1
