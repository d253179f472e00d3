"""Battery nodes before anything runs: in a site, in the solver and in the warnings."""

import json
from types import SimpleNamespace

import pytest

import beliefmesh
from beliefmesh.boards.install import Job, install
from beliefmesh.boards.serial.connection import Identity
from beliefmesh.errors import InputError
from beliefmesh.plan import make_plan
from beliefmesh.scenario import Scenario
from beliefmesh.sites.nodelink import from_node_link, to_node_link
from tests.support.command import cli

# In a row, and each in range of the next only.
ROW = "name,x,y,battery\ngate,0,0,no\nvine,10,0,yes\npole,20,0,\nplum,30,0,1\npear,40,0,true\n"


@pytest.fixture
def row(tmp_path):
    (tmp_path / "row.csv").write_text(ROW)
    return tmp_path / "row.csv"


def load(path, **options):
    return beliefmesh.load_site(path, radius=10, **options)


def test_a_column_counts_only_when_it_is_named(row):
    assert load(row).batteries == set()
    site = load(row, column=["battery=battery"])
    assert site.batteries == {"vine", "plum", "pear"}
    assert from_node_link(to_node_link(site), "copy").batteries == site.batteries


def test_a_graph_has_battery_nodes_too(tmp_path):
    nodes = [{"id": "a", "cell": True}, {"id": "b"}, {"id": "c", "cell": "no"}]
    edges = [{"source": "b", "target": far, "weight": 1, "cost": 1} for far in "ac"]
    (path := tmp_path / "graph.json").write_text(json.dumps({"nodes": nodes, "edges": edges}))
    assert beliefmesh.load_site(path, column=["battery=cell"]).batteries == {"a"}


def test_a_column_of_voltages_is_refused_with_its_line(row):
    row.write_text(ROW.replace("yes", "3.7"))
    with pytest.raises(InputError, match=r"line 3: battery .3\.7. is neither yes nor no"):
        load(row, column=["battery=battery"])


@pytest.mark.parametrize("method", ["exact", "bp"])
def test_the_solver_gives_a_battery_node_no_link_and_no_member(row, method):
    options = {"radius": 20, "b": 4, "method": method}
    powered = beliefmesh.solve(row, **options)
    assert any("vine" in ends for ends in powered.links.edges)
    result = beliefmesh.solve(row, column=["battery=battery"], **options)
    assert result.verdict == "pass"
    assert (result.links.edges, result.links.components) == ([("gate", "pole")], 1)
    assert set(result.centers.assignment.values()) <= {"gate", "pole"}
    assert result.centers.assignment["pear"] == "pole"
    assert beliefmesh.solve(row, battery=["vine", "plum", "pear"], **options) == result


@pytest.mark.parametrize("how", ["--battery=vine", "--column=battery=battery"])
@pytest.mark.parametrize("command", [["simulate"], ["run", "--virtual"], ["deploy"]])
def test_a_gateway_on_a_battery_exits_2(row, command, how, monkeypatch):
    monkeypatch.chdir(row.parent)
    status, _, err = cli(*command, row, "--radius=10", "--gateway=vine", how)
    assert status == 2 and "vine is both" in err and "a gateway cannot sleep" in err


def test_warnings_name_the_nodes_that_are_out_of_reach(row):
    site = load(row, column=["battery=battery"])
    alone = "pear has no powered neighbor, and a battery node needs one for its center"
    assert make_plan(site, Scenario()).warnings == (alone,)
    cut_off = "pole, plum have no powered path to a gateway"
    assert make_plan(site, Scenario(gateway=["gate"])).warnings == (alone, cut_off)
    assert make_plan(load(row), Scenario(gateway=["gate"])).warnings == ()


def test_a_neighbor_that_may_not_be_a_center_is_no_help(tmp_path):
    (path := tmp_path / "two.csv").write_text("name,x,y,can_be_center\na,0,0,no\nb,5,0,\n")
    (warning,) = make_plan(load(path), Scenario(battery=["b"])).warnings
    assert warning == "b has no powered neighbor that may be a center"


def test_deploy_warns_before_it_looks_for_a_board(row, monkeypatch):
    monkeypatch.chdir(row.parent)
    status, _, err = cli("deploy", row, "--radius=10", "--column=battery=battery", "--port=none")
    assert status == 2
    assert err.index("pear has no powered neighbor") < err.index("no such port")


@pytest.mark.parametrize("chip", ["ESP32C2", "ESP32-C61"])
def test_a_chip_with_no_rtc_memory_is_refused_before_anything_is_sent(chip):
    identity = Identity(bytes(6), chip, (1, 28, 0), 6, True, None)
    job = Job(SimpleNamespace(label="pear (COM3)"), identity, {"battery": True}, bytes(32))
    with pytest.raises(InputError, match=rf"pear \(COM3\): an {chip} keeps no memory"):
        install(job)


def test_a_table_of_links_says_why_it_has_no_battery_column(tmp_path):
    (path := tmp_path / "links.csv").write_text("source,target,weight,cell\na,b,1,yes\n")
    with pytest.raises(InputError, match="battery=cell is about nodes, but the rows are links"):
        beliefmesh.load_site(path, column=["battery=cell"])
