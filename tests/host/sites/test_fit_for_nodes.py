"""Sites that read well, and that nodes can make nothing of."""

import pytest

import beliefmesh
from beliefmesh.errors import InputError
from beliefmesh.plan import make_plan
from beliefmesh.scenario import Scenario
from tests.support.command import cli
from tests.support.sitefiles import CASES, EXAMPLES


def test_weights_that_span_more_than_a_node_holds(tmp_path):
    result = beliefmesh.simulate(CASES / "near-pair.csv", radius=15, task="links", out=tmp_path)
    expected = "the weights span more than a node can hold: beside a–b, at 1e+18"
    assert expected in result.warnings[0]
    assert expected in beliefmesh.verify(tmp_path).warnings[0]


def test_costs_that_span_more_than_a_node_holds(load):
    site = load("source,target,cost\na,b,1\nb,c,2\nc,d,1\nd,far,1e9")
    (warning,) = make_plan(site, Scenario()).warnings
    assert "the costs span more than a node can hold: beside d–far" in warning
    alone = load("name,x,y,center_cost\na,0,0,\nb,1,0,\nfar,99,0,1e9", radius=2)
    assert "beside the center cost of far" in make_plan(alone, Scenario()).warnings[0]


def test_numbers_that_the_run_does_not_use_get_no_warning():
    site = beliefmesh.load_site(CASES / "near-pair.csv", radius=15)
    for scenario in (Scenario(task="centers"), Scenario(weights="measured")):
        assert make_plan(site, scenario).warnings == ()


@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_the_examples_fit(path):
    assert make_plan(beliefmesh.load_site(path), Scenario(weights="given")).warnings == ()


def test_no_radius_helps_nodes_that_share_a_place(load):
    with pytest.raises(
        InputError, match="66 nodes share one place, that of s0, so no radius helps"
    ):
        beliefmesh.simulate(CASES / "crowded-spot.csv", radius=0.001)
    row = load("x,y\n" + "".join(f"{x},0\n" for x in range(70)), radius=70)
    with pytest.raises(InputError, match=r"has 69 links in range.*use a smaller --radius"):
        beliefmesh.simulate(row)


def test_solving_a_site_with_no_usable_link_says_so():
    (warning,) = beliefmesh.solve(CASES / "k7-no-usable-link.k7").warnings
    assert "no pair of nodes is good enough to link" in warning


def test_a_command_that_runs_out_of_memory_says_so(monkeypatch):
    monkeypatch.setattr("beliefmesh_reference.exact.solve_links", lambda *_: bytearray(2**60))
    status, _, err = cli("solve", CASES / "three.csv")
    assert (status, "out of memory" in err) == (2, True)


def test_the_command_takes_both_options():
    options = ["--column", "weight=source_tq", "--skip-incomplete"]
    status, out, err = cli("solve", CASES / "mesh-tq.json", *options)
    assert (status, "value 0.9" in out, "left out: 1–2" in err) == (0, True, True)
