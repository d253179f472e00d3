"""The real firmware on a simulated radio, as `verify`, the report and a watch see it."""

import re
import shutil

import pytest

import beliefmesh
from beliefmesh.report.node_table import node_rows
from beliefmesh.report.timeline import Timeline, holds_at
from beliefmesh.runs import open_run
from beliefmesh.verdict import judge_run
from tests.support.command import cli
from tests.support.sitefiles import EXAMPLES
from tools.sites import orchard_site
from tools.watching import Watched

SITE = beliefmesh.load_site(EXAMPLES / "orchard.csv", radius=28, column=["battery=battery"])
ORCHARD = {"gateway": ["shed"], "publish_every": 20, "loss": 0.1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """apple-4 can reach only pole-north, and apple-3 has another."""
    out = tmp_path_factory.mktemp("orchard")
    kill = ["pear-1@30", "pole-north@60"]
    beliefmesh.simulate(SITE, **ORCHARD, kill=kill, sleep_ma=1, battery_mah=1200, out=out)
    return out


def test_the_report_tells_asleep_from_stranded_and_off(folder):
    run = open_run(folder)
    judgement = judge_run(run)
    assert judgement.result.verdict == "pass"
    rows = {row.name: row for row in node_rows(run, judgement, judgement.instance)}
    states = {name: rows[name].status for name in ("shed", "apple-3", "apple-4", "pear-1")}
    assert states == {"shed": "on", "apple-3": "asleep", "apple-4": "stranded", "pear-1": "off"}
    assert rows["apple-3"].days == pytest.approx(1200 / 24 / rows["apple-3"].mean_ma)
    assert rows["shed"].days == 0.5

    timeline = Timeline(run)
    assert holds_at(timeline.running["apple-4"], timeline.judged_ms)
    assert timeline.running["pear-1"][1:] == [30_000]
    assert holds_at(timeline.members["apple-3", "pole-north"], 50_000)
    assert holds_at(timeline.members["apple-3", "pump"], timeline.judged_ms)


def test_a_run_keeps_its_figures_and_a_report_can_try_others(folder):
    kept = beliefmesh.verify(folder).energy["apple-1"].mean_ma
    bare = beliefmesh.verify(folder, sleep_ma=0).energy["apple-1"].mean_ma
    assert kept - bare == pytest.approx(0.96, abs=0.02)  # the share of its time that it sleeps
    assert cli("report", folder, "--battery-mah=600")[0] == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "1 mA asleep" in page and "a battery of 600 mAh" in page


def test_with_no_host_the_centers_logs_tell_of_sleepers_whose_own_stop_early(tmp_path):
    """As on flash. The sleepers' clocks, which drift, must not set the judged moment."""
    run, logs = tmp_path / "run", tmp_path / "logs"
    hosted = beliefmesh.simulate(SITE, **ORCHARD, log="sparse", duration=400, out=run)
    shutil.copytree(run / "logs", logs)
    for name in SITE.batteries:
        text = (logs / f"{name}.log").read_text()
        (logs / f"{name}.log").write_text(text[: re.search(" sleep .*\n", text).end()])
    loose = beliefmesh.verify(logs)
    assert (loose.verdict, loose.warnings) == ("pass", [])
    assert open_run(logs).judged_s > 395
    assert loose.centers.assignment == hosted.centers.assignment
    for name in SITE.batteries:
        assert loose.energy[name].wakes == 16
        assert loose.energy[name].mean_ma == pytest.approx(hosted.energy[name].mean_ma, rel=0.05)


def test_a_watch_judges_sleepers_and_sees_one_die(tmp_path):
    with Watched(tmp_path, SITE, **ORCHARD) as net:
        net.run_until(200)
        result = net.verdict(with_report=True)
        assert (result.verdict, result.centers.assignment) == ("pass", net.centers())
        assert all(2.3 < result.energy[name].mean_ma < 3.3 for name in SITE.batteries)
        net.fault("kill", "plum-1")
        net.run_for(60)
        assert net.watcher.status.nodes["plum-1"].state == "asleep"
        net.run_for(240)
        assert net.watcher.status.nodes["plum-1"].state == "gone"
        result = net.verdict()
        assert result.verdict == "pass" and "plum-1" not in result.nodes
    status, _, err = cli("collect", "--out", tmp_path, "--port=none")
    assert status == 2 and "holds a run that was not collected" in err


def test_a_run_outlasts_the_time_in_which_centers_wait_for_their_sleepers():
    site = orchard_site(34, columns=3, rows=2, sensors=12)
    trees = [name for name in site.instance.names if name.startswith("tree")]
    options = {"battery": trees, "gateway": ["pole-0"], "reboot": ["pole-4@30.3"], "seed": 34}
    result = beliefmesh.simulate(site, weights="measured", publish_every=5, log="sparse", **options)
    assert result.verdict == "pass" and result.centers.gap < 0.02
