"""The page in Chromium."""

import pytest

import beliefmesh
from beliefmesh.replay import explain
from beliefmesh.report import explanations, write_report
from beliefmesh.verdict import judge_run
from tests.support.browser import watched_browser
from tools.sites import line_site


@pytest.fixture
def visit(run, tmp_path):
    with watched_browser() as opened:
        yield lambda **options: opened(write_report(run, tmp_path / "report.html"), **options)


def drawn(page, task, kind):
    return page.locator(f"#{task} .map .{kind} > :not([display])").count()


def click_node(page, index):
    page.locator("#links .targets circle").nth(index).click()


@pytest.mark.parametrize("scripts", [True, False])
def test_it_opens_on_the_verified_result(visit, run, scripts):
    page, result = visit(java_script_enabled=scripts), judge_run(run).result
    centers = set(result.centers.assignment.values())
    assert page.text_content("#verdict") == result.verdict
    assert drawn(page, "links", "link") == len(result.links.edges)
    assert drawn(page, "links", "bridge") == len(result.links.bridges) > 0
    assert drawn(page, "centers", "center") == len(centers)
    assert drawn(page, "centers", "member") == len(result.nodes) - len(centers)
    assert drawn(page, "links", "off") == 1
    assert "kill well" in page.text_content("#links .chart .fault")


def test_the_slider_moves_through_the_run(visit, run):
    page = visit()
    page.fill("#time", "1.5")
    assert (drawn(page, "links", "link"), drawn(page, "links", "node")) == (0, 6)
    assert page.text_content("#links .reading") == "0 (0.00%)"
    page.fill("#time", "9")
    held = sum(len(history.hold_at(9).links) for history in run.histories.values()) // 2
    assert drawn(page, "links", "link") == held > 0
    assert page.text_content("#links [data-kind=link] b") == str(held)
    page.click("#later")
    assert page.text_content("#now") == "10.00 s"
    assert drawn(page, "links", "off") == 1 and drawn(page, "links", "one-sided") > 0
    page.focus("#time")
    page.keyboard.press("Home")
    assert page.text_content("#now") == "0.00 s"
    page.click("#play")
    page.wait_for_selector("#links .map .node > :not([display])", state="attached")
    page.click("#judged")
    assert (page.text_content("#now"), page.text_content("#play")) == ("30.00 s", "Play")


def test_a_click_explains_a_node_at_the_chosen_time(visit, run):
    page = visit()
    for index, name in enumerate(run.names):
        click_node(page, index)
        for at_s in (9, 30):
            page.fill("#time", str(at_s))
            told = explain(run, name, at_s)
            assert page.text_content("#reasons h2") == f"{name} at {at_s}.00 s"
            sentences = page.locator("#reasons p").all_text_contents()
            assert sentences == [told.source, *told.links, *told.center]
    page.click("#close")
    assert page.text_content("#reasons") == ""


def test_a_moment_that_the_page_lacks_is_not_passed_off(visit, monkeypatch):
    monkeypatch.setattr(explanations, "_MOST_EXPLANATIONS", 1)
    page = visit()
    click_node(page, 1)
    assert page.locator(".stale").count() == 0
    page.fill("#time", "2")
    assert "--at 2" in page.text_content(".stale")
    assert "at 2.00 s" not in page.text_content("#reasons h2")


def test_names_stay_text(visit, run):
    page = visit()
    assert page.locator("#nodes tbody th").all_text_contents() == list(run.names)
    assert page.locator("#links .targets title").all_text_contents() == list(run.names)
    assert page.text_content("h1 bdi") == "<b>yard</b>"
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_the_table_sorts_filters_and_selects_and_the_maps_zoom(visit, run):
    page = visit()
    page.click("#nodes thead >> text=Frames sent")
    by_sent = sorted(run.names, key=lambda name: run.histories[name].counters()["sent"])
    assert page.locator("#nodes tbody th").all_text_contents() == by_sent
    page.fill("#filter", "kü")
    page.click("#nodes tbody tr:visible button")
    assert page.text_content("#reasons h2").startswith("Küche 3 at")
    page.click("[aria-label='Zoom in']")
    assert page.get_attribute("#centers .map", "viewBox").split()[2] == "280"


def test_it_shows_the_routes_and_each_nodes_delivery(tmp_path):
    result = beliefmesh.simulate(line_site([9, 8, 7]), gateway="a", publish_every=1, out=tmp_path)
    with watched_browser() as opened:
        page = opened(tmp_path / "report.html")
        assert (drawn(page, "routes", "route"), drawn(page, "routes", "gateway")) == (3, 1)
        headings = page.locator("#nodes thead th").all_text_contents()
        rows = [
            dict(zip(headings, row.locator("th, td").all_text_contents(), strict=True))
            for row in page.locator("#nodes tbody tr").all()
        ]
    assert [row["Next hop"] + row["Hops"] for row in rows] == ["–0", "a1", "b2", "c3"]
    assert sum(int(row["Readings arrived"]) for row in rows) == result.delivery.arrived > 0
    assert {row["Readings lost"] for row in rows} == {"0"}
