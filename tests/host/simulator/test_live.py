import pytest

import beliefmesh
from beliefmesh import InputError
from tests.support.sitefiles import EXAMPLES

OFFICE = EXAMPLES / "office.csv"


def test_it_settles_on_what_simulate_finds():
    result = beliefmesh.simulate(OFFICE, b=2, loss=0.1, connect=True)
    network = beliefmesh.start_simulation(OFFICE, b=2, loss=0.1, connect=True)
    assert network.node("Lab") is None
    network.settle()
    assert (network.problems(), network.links()) == ([], set(result.links.edges))
    assert (network.bridges(), network.centers()) == (
        set(result.links.bridges),
        result.centers.assignment,
    )
    assert network.counted("sent") == result.frames
    lab, site = network.node("Lab"), network.plan.site.instance
    assert {frozenset(("Lab", other)) for other in lab.links} == {
        frozenset(edge) for edge in result.links.edges if "Lab" in edge
    }
    assert lab.center == result.centers.assignment["Lab"]
    for other, weight in lab.weights.items():
        assert weight == pytest.approx(site.weights[site.link("Lab", other)], rel=1e-4)


def test_a_death_is_a_problem_until_the_network_has_healed():
    network = beliefmesh.start_simulation(OFFICE, b=2)
    network.settle()
    partner = network.node("Stairs").links[0]
    network.fault("kill", "Stairs")
    assert network.node("Stairs") is None
    assert f"{partner} holds a link to Stairs, which is not in the network" in network.problems()
    network.settle()
    assert network.problems() == [] and "Stairs" not in network.node(partner).links
    network.fault("join", "Stairs")
    network.settle()
    assert network.problems() == [] and network.node("Stairs").links


def test_ends_that_disagree_on_a_weight_are_a_problem():
    network = beliefmesh.start_simulation(OFFICE)
    network.settle()
    table = network.running()["Lab"].node.table
    table.weight[table.active[0]] += 1
    (problem,) = network.problems()
    assert "Lab" in problem and "disagree on the weight" in problem


def test_stepping_and_looking_leave_the_run_that_simulate_makes(tmp_path):
    with beliefmesh.start_simulation(OFFICE, loss=0.1, out=tmp_path) as network:
        for _ in range(10):
            network.run_for(1)
            network.problems()
        network.fault("kill", "Stairs")
        network.run_until(25)
    planned = beliefmesh.simulate(OFFICE, loss=0.1, kill="Stairs@10", duration=25)
    assert beliefmesh.verify(tmp_path) == planned


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda network: network.node("Attic"), "Attic: office has no node"),
        (lambda network: network.fault("kill", "Attic"), "Attic: office has no node"),
        (lambda network: network.fault("drown", "Lab"), "'drown' is no fault"),
        (lambda network: network.run_for(-1), "cannot run until -1 s"),
        (lambda network: network.run_until(float("inf")), "cannot run until inf s"),
        (lambda network: network.run_until("3"), "'3' is not a number of seconds"),
        (lambda network: network.run_for(None), "None is not a number of seconds"),
        (lambda network: network.jam("Lab"), "'Lab' is not a number of seconds"),
        (lambda network: network.run_for(1) or network.counted("snt"), "'snt' is no counter"),
    ],
)
def test_a_bad_step_is_refused(step, cause):
    with pytest.raises(InputError, match=cause):
        step(beliefmesh.start_simulation(OFFICE))


def test_a_closed_run_is_left_as_it_is(tmp_path):
    with beliefmesh.start_simulation(OFFICE, out=tmp_path) as network:
        network.settle()
    kept = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for step, *arguments in (("run_for", 30), ("fault", "reboot", "Lab"), ("jam", 1)):
        with pytest.raises(InputError, match="was closed at"):
            getattr(network, step)(*arguments)
    network.close()
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == kept
