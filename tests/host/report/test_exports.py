import csv
from xml.etree import ElementTree

import networkx
import pytest

from beliefmesh.report import write_csv, write_graphml, write_report, write_svg
from beliefmesh.runs import open_run
from beliefmesh.sites import site_from_positions
from beliefmesh.spreadsheets import as_text
from beliefmesh.verdict import judge_run
from tests.support.recorded import record_run

SVG = "{http://www.w3.org/2000/svg}"


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " \t=1", "'", "'=1", "-1+A1"])
def test_no_cell_starts_a_formula_and_each_can_be_restored(text):
    assert as_text(text) == "'" + text


@pytest.mark.parametrize("text", ["Küche 3", "-3.5", "a=b", ""])
def test_other_text_is_left_alone(text):
    assert as_text(text) == text


def test_the_table_holds_the_result(run, tmp_path):
    write_csv(run, tmp_path / "result.csv")
    with (tmp_path / "result.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    result = judge_run(run).result

    def column(key, *kinds):
        return [row[key].removeprefix("'") for row in rows if row["kind"] in kinds]

    def ends(kind):
        return list(zip(column("source", kind), column("target", kind), strict=True))

    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert column("source", "node", "center") == result.nodes
    assert (ends("link"), ends("bridge")) == (result.links.edges, result.links.bridges)
    assert dict(ends("member")) == {n: c for n, c in result.centers.assignment.items() if n != c}
    assert sum(map(float, column("weight", "link"))) == pytest.approx(result.links.value)
    assert sum(map(float, column("cost", "center", "member"))) == pytest.approx(
        result.centers.value
    )


def test_the_graph_holds_the_result(run, tmp_path):
    write_graphml(run, tmp_path / "result.graphml")
    graph, result = networkx.read_graphml(tmp_path / "result.graphml"), judge_run(run).result
    assert dict(graph.nodes(data="center")) == result.centers.assignment
    assert (graph.nodes["Küche 3"]["x"], graph.nodes["Küche 3"]["y"]) == (11, 2)
    for kind, edges in (("link", result.links.edges), ("bridge", result.links.bridges)):
        marked = {frozenset(ends) for *ends, is_kind in graph.edges(data=kind) if is_kind}
        assert marked == set(map(frozenset, edges))


def test_the_figure_holds_the_result_and_names_as_text(run, tmp_path):
    write_svg(run, tmp_path / "result.svg")
    root, result = ElementTree.parse(tmp_path / "result.svg").getroot(), judge_run(run).result
    assert len(root.find(f".//{SVG}g[@class='link']")) == len(result.links.edges)
    assert len(root.find(f".//{SVG}g[@class='bridge']")) == len(result.links.bridges)
    labels = [text.text for text in root.find(f".//{SVG}g[@class='labels']")]
    titles = [node[0].text for node in root.find(f".//{SVG}g[@class='targets']")]
    assert labels == titles == list(run.names)
    assert not root.findall(f".//{SVG}script")


def test_control_characters_are_spelled_out(tmp_path):
    names = ["bell\x07", "turn\u202e"]
    record_run(tmp_path, site_from_positions("s", names, [(0, 0), (1, 0)], radius=2), duration_s=5)
    run = open_run(tmp_path)
    for write in (write_svg, write_graphml, write_report):
        write(run, tmp_path / "out")
        text = (tmp_path / "out").read_text(encoding="utf-8")
        assert "bell\\x07" in text and "turn\\u202e" in text
        assert "\x07" not in text and "\u202e" not in text
