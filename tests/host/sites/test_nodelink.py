import json
import math

import networkx as nx
import numpy as np
import pytest

from beliefmesh.errors import InputError
from beliefmesh.sites import load_site, site_from_positions
from beliefmesh.sites.nodelink import from_node_link, to_node_link
from tests.support.sitefiles import EXAMPLES, center_costs, link_numbers, places

SITES = [
    *(load_site(path) for path in sorted(EXAMPLES.iterdir())),
    site_from_positions("no links", ["a", "b"], [(0, 0), (0.1, 1 / 3)], radius=0.1),
]


def document(node='{"id": "c"}', link='{"source": "b", "target": "c", "weight": 1}'):
    """With `node` on line 3 and `link` on line 6."""
    first_link = '{"source": "a", "target": "b", "weight": 1}'
    return (
        f'{{"graph": {{"nodes": "]"}},\n"nodes": [{{"id": "a"}}, {{"id": "b"}},\n{node}],\n'
        f'"links": [\n{first_link},\n{link}]}}'
    )


@pytest.mark.parametrize("site", SITES, ids=lambda site: site.name)
def test_a_site_comes_back_exactly(load, site):
    text = json.dumps(to_node_link(site), allow_nan=False)
    for copy in (load(text), from_node_link(json.loads(text), "instance.json")):
        for field in ("names", "edges", "weights", "costs", "center_costs"):
            assert np.array_equal(getattr(copy.instance, field), getattr(site.instance, field))
        for field in ("name", "positions", "radius", "stated_center_costs"):
            assert np.array_equal(getattr(copy, field), getattr(site, field))
        assert copy.notes + copy.warnings == ()


def test_networkx_reads_what_we_write():
    graph = nx.node_link_graph(to_node_link(load_site(EXAMPLES / "bridge.json")), edges="edges")
    assert graph.edges["mast", "midspan"] == {"weight": 9, "cost": 0.75}
    assert graph.nodes["midspan"] == {"x": 25, "y": 4, "can_be_center": False}


@pytest.mark.parametrize("key", ["edges", "links"])
def test_we_read_what_networkx_writes(load, key):
    graph = nx.Graph([(1, 2, {"cost": 3}), (2, (0, 1), {"cost": 5})])
    graph.add_node("alone")
    graph.nodes[1]["can_be_center"] = False
    site = load(json.dumps(nx.node_link_data(graph, edges=key)))
    assert link_numbers(site) == {("1", "2"): (None, 3), ("(0, 1)", "2"): (None, 5)}
    assert center_costs(site) == {"1": math.inf, "2": 4, "(0, 1)": 5, "alone": 0}


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiGraph])
def test_opposite_and_parallel_links_give_their_mean(kind):
    graph = kind()
    graph.add_weighted_edges_from([("a", "b", 1), ("b", "a", 4), ("b", "c", 7)])
    site = from_node_link(nx.node_link_data(graph, edges="edges"), "graph")
    assert link_numbers(site) == {("a", "b"): (2.5, None), ("b", "c"): (7, None)}
    assert "using the mean, 2.5" in site.warnings[0]


def test_positions_make_links_only_where_none_are_listed(load):
    nodes = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "pos": [2, 0]}]
    site = load(json.dumps({"nodes": nodes, "edges": []}), radius=2)
    assert link_numbers(site) == {("a", "b"): (0.25, 4)}

    edges = [{"source": "a", "target": "b", "weight": 9}]
    site = load(json.dumps({"nodes": nodes, "edges": edges}), radius=1)
    assert link_numbers(site) == {("a", "b"): (9, None)}
    assert places(site) == {"a": (0, 0), "b": (2, 0)}
    assert "--radius has no effect" in site.warnings[0]


@pytest.mark.parametrize(
    ("node", "warning"),
    [
        ('{"id": "c", "x": 1, "y": 1}', "drawn without positions"),
        ('{"id": "c", "CenterCost": 1}', "give --column center_cost=CenterCost"),
        ('{"id": "c", "center_cost": 1}', "center costs are not used"),
    ],
)
def test_what_goes_unused_gets_a_warning(load, node, warning):
    assert warning in load(document(node)).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document('{"id": "a"}'), "line 3, nodes[2]: duplicate name 'a'"),
        (document('{"name": "c"}'), "line 3, nodes[2]: 'id' is missing"),
        (document('{"id": true}'), "line 3, nodes[2]: 'id' must be text or a number"),
        (document('{"id": "\\ud800"}'), "line 3, nodes[2]: the name '\\ud800' is not valid"),
        (document('{"id": "c", "center_cost": -1}'), "line 3, nodes[2]: center_cost -1 is neg"),
        (document('{"id": "c", "id": "d"}'), "line 3: the key 'id' stands twice"),
        (document('"c"'), "line 3, nodes[2]: 'c' is not an object"),
        (document('{"id": "d"}'), "line 6, links[1]: unknown node 'c'"),
        (document(link='{"source": "a", "target": "c"}'), "line 6, links[1]: 'weight' is missing"),
        (document().replace("1}]", "NaN}]"), "line 6, links[1]: weight nan is not a finite"),
        (document().replace("1}]", "true}]"), "line 6, links[1]: weight True is not a number"),
        (document().replace("1}]", "9" * 400 + "}]"), "line 6, links[1]: weight 999"),
        (document()[:-1], "line 6, column 45: not valid JSON"),
        ("// draft\n" + document(), "line 1, column 1: not valid JSON"),
    ],
)
def test_a_bad_record_is_named(refusal, text, message):
    assert f"site.dat, {message}" in refusal(text)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1], "not a node-link site"),
        ({"nodes": []}, "no nodes"),
        ({"nodes": [{"id": 1}], "adjacency": [[]]}, "no 'edges' or 'links'"),
        ({"nodes": [], "graph": {"beliefmesh": {"format": 2}}}, "newer beliefmesh"),
        ({"nodes": [], "graph": {"beliefmesh": 3}}, "damaged"),
    ],
)
def test_other_json_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        from_node_link(data, "graph")
