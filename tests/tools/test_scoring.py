"""The benchmarks' short cut gives the figures that `verify` gives."""

import json
import shlex

import pytest

from beliefmesh.simulator import LiveSimulation
from tests.support.command import cli
from tools import schedules
from tools.scenarios import start
from tools.scoring import gaps
from tools.sites import line_site


@pytest.mark.parametrize("seed", [2, 3], ids=["measured", "given"])
def test_a_schedules_description_runs_it_again_with_the_same_gaps(tmp_path, monkeypatch, seed):
    plan = schedules.schedule(seed)
    site, command = schedules.describe(plan).split("\n\n")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.csv").write_text(site)
    result = json.loads(cli(*shlex.split(command)[1:], "--log", "sparse", "--json")[1])

    network = LiveSimulation(plan)
    network.run_until(schedules.TROUBLE_S + schedules.CALM_S)
    found = gaps(network)
    assert network.links() == set(map(tuple, result["links"]["edges"]))
    assert (found.links, found.centers) == (result["links"]["gap"], result["centers"]["gap"])
    true = "true_gap" if plan.measured else "gap"
    assert found.true_links == result["links"][true]
    assert found.true_centers == result["centers"][true]


def test_a_network_that_has_yet_to_notice_a_death_has_no_gap():
    network = start(line_site([9, 1]))
    network.settle()
    network.fault("kill", "a")
    found = gaps(network)
    assert (found.valid, found.links) == (False, None)
    assert "b holds a link to a" in found.problems[0]
