"""When a run with no duration ends."""

from itertools import count

import pytest

from beliefmesh.plan import make_plan
from beliefmesh.runs.progress import Progress
from beliefmesh.scenario import Scenario
from beliefmesh.simulator import LiveSimulation
from beliefmesh_core import records
from tests.support.written_run import path_site

PLAN = make_plan(path_site(), Scenario())
MAC = PLAN.macs[1].hex()
STEP_S = 0.25
BOOT = (0, "boot", "power")
CHANGE = (5, "hold", f"{MAC} - - -")


def end_s(*logged):
    progress, waiting = Progress(PLAN), sorted(logged)
    for at_s in count(0, STEP_S):
        while waiting and waiting[0][0] <= at_s:
            progress.add("a", *waiting.pop(0))
        if progress.finished(at_s):
            return at_s


@pytest.mark.parametrize("pause_s", [8, 60])
def test_a_neighbor_that_was_left_alone_gets_as_long_as_one_that_boots(pause_s):
    shun = (4, "shun", f"{MAC} {pause_s * 1000} flaps")
    forming_s = end_s(BOOT, (5, "boot", "power")) - 5
    assert end_s(BOOT, shun) == 4 + pause_s + forming_s


@pytest.mark.parametrize("rest", ["64000 reboots", "0 settings", "0 crowd"])
def test_a_long_or_endless_pause_is_not_awaited(rest):
    assert end_s(BOOT, (7, "shun", f"{MAC} {rest}")) == end_s(BOOT)


def test_pause_after_pause_cannot_keep_a_run_going():
    shuns = [(at_s, "shun", f"{MAC} 32000 flaps") for at_s in range(4, 3000, 30)]
    assert 100 < end_s(BOOT, *shuns) < 400


def test_the_largest_wariness_adds_to_the_quiet_time():
    wary = [(1, "wary", "3000"), (2, "wary", "6000"), (3, "wary", "3000")]
    assert end_s(BOOT, CHANGE, *wary) == end_s(BOOT, CHANGE) + 6


@pytest.mark.parametrize(("kind", "fields"), [("shun", f"{MAC} 30000 flaps"), ("wary", "30000")])
def test_the_simulator_follows_these_records(kind, fields):
    network = LiveSimulation(PLAN)
    network.log(0, records.encode(1, 0, 0, kind, fields))
    network.settle()
    assert 30 < network.now < 60
