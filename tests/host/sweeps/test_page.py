import shlex
from pathlib import Path

import pytest

import beliefmesh
from beliefmesh.sites import site_from_positions
from beliefmesh.sweeps import plots
from beliefmesh.sweeps.summary import PASSED, Measure
from tests.support.browser import watched_browser
from tests.support.command import cli
from tests.support.recorded import POSITIONS
from tests.support.sweeping import table

SETTLED = Measure("settled_s", "settled")


def test_a_point_is_the_mean_of_its_runs_with_their_range():
    rows = [
        {"loss": loss, "b": b, "verdict": verdict, "settled_s": settled_s}
        for loss, b, verdict, settled_s in [
            (0.4, 2, "pass", 6.0),
            (0.4, 2, "fail", 10.0),
            (0.4, 3, "error", None),
            (0.0, 2, "pass", 2.0),
            (0.1, 2, "pass", 4.0),
        ]
    ]
    axis = plots.Axis("loss", {"loss": [0.4, 0.0, 0.1], "b": [2, 3]}, rows)
    plot = axis.plot(SETTLED, rows)
    y = {text: place for place, text in plot.y_ticks}
    (first, second, third), none = plot.lines
    assert (axis.legend, none) == (["b = 2", "b = 3"], [])
    assert (first.mean, third.low, third.mean, third.high) == (y["2"], y["6"], y["8"], y["10"])
    assert third.x - first.x == pytest.approx(4 * (second.x - first.x), abs=0.5)
    passed = [line[-1].text for line in axis.plot(PASSED, rows).lines]
    assert passed == ["loss = 0.4, b = 2: 50", "loss = 0.4, b = 3: 0"]


def test_a_run_that_found_no_link_has_no_gap_and_a_rounding_error_is_zero():
    rows = [
        {"links_gap": gap, "links_found": found} for gap, found in [(0, 0), (1e-16, 1), (0.5, None)]
    ]
    assert Measure("links_gap", "gap", 100).values(rows) == [0, 50]


def test_options_with_more_values_than_there_are_colors_are_pooled():
    varied = {"loss": [0, 1], "b": [*range(8)], "connect": [False, True]}
    axis = plots.Axis("loss", varied, [])
    assert (axis.by, axis.pooled) == (["connect"], ["b"])


def test_the_page_in_a_browser_keeps_names_as_text(tmp_path):
    names = ("<script>alert(1)</script>", '"><img src=x onerror=alert(2)>', "=1+1", "a", "b", "c")
    site = site_from_positions("<b>yard</b>", names, POSITIONS, radius=16)
    vary = {"kill": [f"{name}@5" for name in names[:3]], "loss": [0, 1]}
    sweep = beliefmesh.sweep(site, vary, duration=20, out=tmp_path)
    assert table(tmp_path)[-1]["kill"] == "'=1+1@5"
    with watched_browser() as visit:
        page = visit(tmp_path / "plots.html")
        assert page.inner_text("h1") == "Sweep of <b>yard</b>"
        assert page.locator("section h2").all_inner_texts() == ["Against kill", "Against loss"]
        assert f"kill = {names[1]}@5" in page.locator(".legend bdi").all_inner_texts()
        assert page.locator("figure").first.locator("circle").count() == 6
        failed = sum(row["verdict"] != "pass" for row in sweep.rows)
        assert page.locator("#failures li").count() == failed >= 3


def test_a_failed_runs_command_repeats_it(site):
    sweep = beliefmesh.sweep(site, "loss=1", seed=4, kill="Küche 3@2", connect=True, out="out")
    with watched_browser() as visit:
        command = visit(Path("out/plots.html").resolve()).inner_text("#failures code")
    status, out, _ = cli(*shlex.split(command)[1:])
    assert status == 1
    assert f"{sweep.rows[0]['frames']:,} frames" in out and "5 nodes" in out
