import math

import networkx as nx
import pytest

import beliefmesh
from beliefmesh.report import write_graphml
from beliefmesh.runs import open_run
from beliefmesh.sites import limits, site_from_positions
from tests.support.sitefiles import center_costs, link_numbers, places, receptions


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


PAIR = graphml(nx.Graph([("Küche", "b", {"weight": 2.5})]))


def test_our_own_export_reads_back(load, tmp_path):
    points = [(0, 0), (1, 0), (2, 1), (3, 3)]
    site = site_from_positions("four", ["a", "<b>", "007", "Küche"], points, radius=3)
    result = beliefmesh.simulate(site, b=1, out=tmp_path / "run")
    write_graphml(open_run(tmp_path / "run"), tmp_path / "graph")
    copy = load((tmp_path / "graph").read_bytes())
    assert (places(copy), copy.warnings) == (places(site), ())
    assert center_costs(copy) == pytest.approx(center_costs(site))
    chosen = [*result.links.edges, *result.centers.assignment.items()]
    pairs = {tuple(sorted(pair)) for pair in chosen if pair[0] != pair[1]}
    assert link_numbers(copy) == {pair: pytest.approx(link_numbers(site)[pair]) for pair in pairs}


def test_attributes_and_their_defaults(load):
    graph = nx.Graph([("a", "b", {"cost": 2.0}), ("b", "c")], edge_default={"cost": 7.0})
    graph.nodes["a"]["can_be_center"] = False
    site = load(graphml(graph))
    assert link_numbers(site) == {("a", "b"): (None, 2), ("b", "c"): (None, 7)}
    assert center_costs(site)["a"] == math.inf


def test_directed_edges_can_be_measurements(load):
    graph = nx.DiGraph([(0, 1, {"RSSI": -60}), (1, 0, {"RSSI": -62}), (1, 2, {"RSSI": -70})])
    nx.set_node_attributes(graph, dict(enumerate("abc")), "label")
    site = load(graphml(graph), column=["name=label"])
    assert receptions(site) == {("a", "b"): (-60, 1), ("b", "a"): (-62, 1), ("b", "c"): (-70, 1)}
    assert site.instance.edges.tolist() == [[0, 1]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-2"])
def test_the_declared_encoding_counts(load, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + PAIR.replace("&#252;", "ř")
    site = load(text.encode(encoding))
    assert (site.instance.names, site.warnings) == (("Křche", "b"), ())


def test_an_edge_to_a_node_that_is_not_listed_gets_a_warning(load):
    assert "misspelled in an edge" in load(PAIR.replace('target="b"', 'target="B"')).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIR.replace("</edge>", ""), "line 9: not valid XML: mismatched tag"),
        (PAIR.replace("2.5", "heavy"), "not readable as GraphML"),
        (PAIR.replace("2.5", "-1"), "edge 'Küche'–'b': weight -1.0 is negative"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + PAIR, "XML entities"),
        ("<?xml version='1.0'?><kml/>", "XML, but not GraphML"),
    ],
)
def test_bad_graphml_is_named(refusal, text, message):
    assert message in refusal(text)


def test_too_many_tags_are_refused_before_parsing(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_XML_TAGS", 5)
    assert "tags are more than the limit of 5" in refusal(PAIR[:-20])
