"""Verdicts on logs that the test writes: b and c are powered, and a and d sleep."""

import pytest

import beliefmesh
from beliefmesh.energy import EnergyModel, Usage
from beliefmesh.errors import InputError
from beliefmesh.plan import make_plan
from beliefmesh.runs import open_run
from beliefmesh.runs.progress import Progress
from beliefmesh.scenario import Fault, Scenario
from beliefmesh.sites import Site
from beliefmesh_reference.instance import Instance
from tests.support.command import cli
from tests.support.written_run import start_log, start_run, verified

END_S, PERIOD_S = 2000, 100
SITE = Site(
    "kite",
    Instance.from_arrays(
        [(0, 1), (0, 2), (1, 2), (2, 3), (0, 3)],
        weights=[9, 9, 3, 9, 9],
        costs=[1, 1.01, 50, 1, 0.1],
        center_costs=[0.1, 2, 2, 0.1],
        names="abcd",
    ),
)


class Orchard:
    """By second 5, a has joined b and d has joined c. Both then go to sleep."""

    def __init__(self, folder, weights="given"):
        self.folder = folder
        self.writer = start_run(folder, SITE, battery=["a", "d"], weights=weights)
        self.logs = {
            name: start_log(self.writer, name, battery=name in "ad", measured=weights != "given")
            for name in "abcd"
        }
        self.b, self.c = self.logs["b"], self.logs["c"]
        self.b.hold(5, links="c", center="b", members="a")
        self.c.hold(5, links="b", center="c", members="d")
        for name, center in ("ab", "dc"):
            self.logs[name].hold(5, center=center)
            self.sleep(name, 0, center)

    def sleep(self, name, wakes, center):
        log = self.logs[name]
        mac = log.macs[center].hex() if center else "-"
        totals = f"{wakes} {wakes * 200} {wakes * 50}"
        log.write(10 + wakes * PERIOD_S, "sleep", f"{PERIOD_S} {mac} {totals}")

    def woke(self, keeper, name, wakes):
        log, at_s = self.logs[keeper], 10 + wakes * PERIOD_S
        totals = f"{wakes} {at_s * 1000} {wakes * 200} {wakes * 50}"
        log.write(at_s, "woke", f"{log.macs[name].hex()} 1 {PERIOD_S} {totals}")

    def verdict(self, running="bc"):
        for name in running:
            self.logs[name].stat(END_S)
        self.writer.finish(END_S)
        return verified(self.folder)


@pytest.fixture
def orchard(tmp_path):
    return Orchard(tmp_path)


def test_a_silent_node_that_its_center_keeps_is_asleep(orchard):
    result = orchard.verdict()
    assert (result.verdict, result.warnings) == ("pass", [])
    assert result.centers.assignment == {"a": "b", "b": "b", "c": "c", "d": "c"}
    assert (result.centers.optimum, result.links.optimum, result.links.components) == (6, 3, 1)
    assert open_run(orchard.folder).running("a", END_S)


def test_a_node_that_its_center_has_let_go_is_missed(orchard):
    orchard.b.write(1990, "lost", f"{orchard.b.macs['a'].hex()} 1 7 400000")
    orchard.b.hold(1990, links="c", center="b")
    result = orchard.verdict()
    assert result.verdict == "incomplete"
    assert result.problems == ["a has missed its wakes: no center has kept it since 1990.0 s"]
    run = open_run(orchard.folder)
    assert run.running("a", 1980) and not run.running("a", END_S)


@pytest.mark.parametrize(("killed_s", "verdict"), [(1900, "pass"), (1000, "incomplete")])
def test_after_its_centers_death_a_node_has_a_few_wakes_to_find_another(orchard, killed_s, verdict):
    orchard.writer.add_fault(Fault(killed_s, "kill", "b"))
    orchard.c.hold(killed_s + 3, center="c", members="d")
    result = orchard.verdict("c")
    assert (result.verdict, result.nodes) == (verdict, ["c", "d"])
    assert ("left out, with no center until a later wake: a" in result.warnings) == (
        verdict == "pass"
    )


@pytest.mark.parametrize("told_by", ["itself", "its center"])
def test_the_latest_wake_decides_between_two_centers(orchard, told_by):
    orchard.c.hold(1910, links="b", center="c", members="ad")
    orchard.sleep("a", 19, "c") if told_by == "itself" else orchard.woke("c", "a", 19)
    result = orchard.verdict()
    assert (result.verdict, result.centers.assignment["a"]) == ("pass", "c")


def test_a_killed_node_is_no_member_though_its_center_still_keeps_it(orchard):
    orchard.writer.add_fault(Fault(1900, "kill", "a"))
    result = orchard.verdict()
    assert (result.verdict, result.nodes) == ("pass", ["b", "c", "d"])


def test_a_node_that_keeps_waking_to_a_center_that_does_not_list_it_fails(orchard):
    orchard.b.hold(1500, links="c", center="b")
    for wakes in range(1, 20):
        orchard.sleep("a", wakes, "b")
    result = orchard.verdict()
    assert result.verdict == "fail"
    assert result.problems == ["one-sided membership: a has joined b, which does not list it"]


def test_a_link_with_a_battery_node_fails(orchard):
    orchard.b.hold(20, links="a", center="b", members="a")
    result = orchard.verdict()
    assert result.verdict == "fail"
    assert "a is on a battery, yet has a link with b" in result.problems


def test_measured_links_are_taken_from_the_powered_end(tmp_path):
    orchard = Orchard(tmp_path, "measured")
    orchard.b.view(20, {"a": 9, "c": 3}, opening=0, cost=4)
    orchard.c.view(20, {"b": 3, "d": 9}, opening=0, cost=4)
    result = orchard.verdict()
    assert (result.verdict, result.problems, result.centers.value) == ("pass", [], 8)


def test_the_model_adds_up_each_state():
    model = EnergyModel()
    assert model.wake_mc(0.2, 0.05) == pytest.approx(42 + 0.15 * 29 + 5)
    assert model.mean_ma(Usage(600, 2, 0.4, 0.1)) == pytest.approx((102.7 + 5.9833) / 600)
    assert model.mean_ma(Usage(600, 0, 0, 0)) is None
    assert model.days(0.25) == pytest.approx(416.7, abs=0.1) and model.days(0) is None


def test_energy_comes_from_a_nodes_own_log_or_from_its_centers(orchard):
    for wakes in range(1, 17):
        orchard.sleep("a", wakes, "b")
    orchard.woke("c", "d", 16)
    energy = orchard.verdict().to_dict()["energy"]
    assert energy["a"] == energy["d"] == {"mean_ma": 0.5234, "wakes": 16}
    assert energy["b"] == {"mean_ma": 100, "wakes": None}
    assert beliefmesh.verify(orchard.folder, sleep_ma=1.7).energy["a"].mean_ma == 2.199
    assert "2 battery nodes, 32 wakes; an estimated 0.523 mA" in cli("verify", orchard.folder)[1]


def test_a_node_that_has_not_woken_has_no_estimate(orchard):
    assert orchard.verdict().to_dict()["energy"]["a"] == {"mean_ma": None, "wakes": 0}


@pytest.mark.parametrize("figure", ["--battery-mah=0", "--sleep-ma=-1", "--sleep-ma=nan"])
def test_a_figure_that_no_board_has_exits_2(orchard, figure):
    status, _, err = cli("verify", orchard.folder, figure)
    assert status == 2 and figure.replace("=", " ") + ": must be" in err


@pytest.mark.parametrize("text", ["[1]", '{"sleep_ma": "low"}'])
def test_damaged_figures_name_their_file(orchard, text):
    (orchard.folder / "energy.json").write_text(text)
    with pytest.raises(InputError, match=r"energy\.json: damaged"):
        open_run(orchard.folder)


@pytest.mark.parametrize("fields", ["nan - 1 1 1", "60 - -1 0 0", "60 zz 1 1 1", "60 -"])
def test_a_sleep_record_that_cannot_be_read_counts_as_damaged(orchard, fields):
    orchard.logs["a"].write(50, "sleep", fields)
    assert orchard.verdict().warnings == ["the log of a has 1 damaged line"]


@pytest.mark.parametrize(("period_s", "end_s"), [(20, 58), (3600, 11)])
def test_a_run_waits_for_two_wakes_unless_they_are_far_off(period_s, end_s):
    progress = Progress(make_plan(SITE, Scenario(battery=["a"])))
    progress.add("a", 0, "boot", "power")
    assert not progress.finished(50)
    progress.add("a", 10, "sleep", f"{period_s} - 0 0 0")
    assert next(s for s in range(11, 200) if progress.finished(s + 0.5)) == end_s
