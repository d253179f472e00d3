"""Small sites that are hard to form well, each as a user would run it."""

from pathlib import Path

import pytest

import beliefmesh

SITES = Path(__file__).parents[1] / "fixtures/networks"
OFFICE = Path(__file__).parents[2] / "examples/sites/office.csv"
MEASURED = {"radius": 10, "weights": "measured"}


def simulate(name, **options):
    return beliefmesh.simulate(SITES / name, log="sparse", **options)


@pytest.mark.parametrize("seed", range(4))
def test_four_survivors_find_what_they_would_have_found_alone(seed):
    assert simulate("square.csv", task="links", b=1, kill=["x@10"], seed=seed).links.value == 28


@pytest.mark.parametrize("seed", range(4))
def test_the_office_heals_from_the_death_of_its_stairs(seed):
    result = beliefmesh.simulate(OFFICE, b=2, connect=True, loss=0.1, kill=["Stairs@10"], seed=seed)
    assert result.verdict == "pass"
    assert result.links.gap <= 0.01


def test_boards_that_come_and_go_within_moments():
    faults = {"reboot": ["n6@4.16"], "join": ["n0@11.27", "n0@11.58"]}
    faults["kill"] = ["n0@11.38", "n6@11.49"]
    result = simulate("churn.csv", b=2, loss=0.1, seed=55, duration=52, **MEASURED, **faults)
    assert result.links.gap <= 0.01


def test_two_deaths_at_once():
    options = {"radius": 10, "b": 1, "loss": 0.2, "seed": 468, "connect": True, "duration": 52}
    result = simulate("two-deaths.csv", kill=["n4@11.33", "n7@11.39"], **options)
    assert result.centers.gap <= 0.01


def test_opening_costs_follow_the_links_that_are_left():
    faults = {"reboot": ["n2@1.96"], "kill": ["n0@8.88", "n2@11.71"]}
    result = simulate("stale-costs.csv", b=1, seed=174, duration=52, **MEASURED, **faults)
    assert result.centers.true_gap <= 0.05


def test_a_link_is_rated_rightly_across_a_blackout():
    with beliefmesh.start_simulation(SITES / "blackout.k7", play_trace=10) as network:
        network.run_until(9)
        assert network.links() == {("0", "1")}
        assert network.node("0").weights["1"] == pytest.approx(35, abs=1)


def test_a_weak_link_that_is_the_only_way_in_is_used():
    options = {"b": 3, "loss": 0.1, "seed": 21, "connect": True, "duration": 60}
    result = simulate("weak-bridge.csv", join=["n2@10.1", "n8@11.1"], **MEASURED, **options)
    assert (result.verdict, result.links.components) == ("pass", 1)


def test_a_desk_of_slow_boards_finds_its_true_links():
    costs = {"receive_ms": 4, "update_ms": 15}
    result = simulate("desk-25.csv", radius=2, weights="measured", loss=0.1, duration=40, **costs)
    assert result.verdict == "pass"
    assert result.links.true_gap <= 0.03
