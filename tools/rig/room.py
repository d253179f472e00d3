"""A room in which all boards hear all. The one under test logs as it does under `run`."""

import math
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from beliefmesh.plan import Plan, make_plan
from beliefmesh.scenario import Scenario, Weights
from beliefmesh.sites.site import Reception, Site, Trace
from beliefmesh_core import records, ticks
from beliefmesh_reference.instance import Instance
from tools.rig import remote_board
from tools.rig.remote_board import Mode, Trial

SECONDS = 34  # past the first checkpoint of a full table
_CHATTER = Path(__file__).with_name("onboard") / "chatter.py"
_SENSOR = _CHATTER.with_name("sensor.py")
# The board under test is the gateway, which loads the most and gets the readings of all.
EVERY_OPTION: dict[str, Any] = {
    "connect": True,
    "app": True,
    "log": "payloads",
    "gateway": ["board-0"],
    "battery": ["board-1"],
    "publish_every": 10.0,
}
# 250 readings a second, with a deployed board's log. A fuller one drops what `checked` reads.
OVERLOAD = EVERY_OPTION | {"publish_every": 32 / 250, "log": "sparse"}


def room(neighbors: int, weights: Weights, **options: Any) -> Plan:
    places = np.random.default_rng(0).uniform(0, 10, (neighbors + 1, 2))
    pairs = list(combinations(range(neighbors + 1), 2))
    heard = {}
    for a, b in pairs:
        rssi = -45 - 30 * math.log10(1 + math.dist(places[a], places[b]))
        heard[a, b] = heard[b, a] = Reception(rssi, 1.0)
    names = tuple(f"board-{node}" for node in range(neighbors + 1))
    site = Site("room", Instance(names, np.array(pairs)), trace=Trace(heard))
    return make_plan(site, Scenario(weights=weights, loss=0.1, **options))


def heap(neighbors: int, weights: Weights, **options: Any) -> tuple[int, int]:
    """Bytes alive at the end, and at the peak."""
    plan = room(neighbors, weights, **options)
    checked(remote_board.run(plan, SECONDS, _CHATTER.read_bytes()), neighbors)
    trial = remote_board.weigh(plan, SECONDS, _CHATTER.read_bytes())
    checked(trial, neighbors)
    return trial.last_heap, trial.peak_heap


def wakes(neighbors: int, mode: Mode, number: int) -> list[Trial]:
    """A battery node's cold start, and then its wakes. In each it must publish its reading."""
    plan = room(neighbors, "measured", app=True, battery=["board-0"], gateway=["board-1"])
    trials = remote_board.wakes(plan, _SENSOR.read_bytes(), mode, number)
    for trial in trials:
        if notes := [record for record in _records(trial) if record[3] == "note"]:
            raise RuntimeError(f"the battery node has failed: {notes}")
    return trials


def checked(trial: Trial, neighbors: int) -> tuple[float, int]:
    """The second of the board's last change, and its dropped records. It must have done its job."""
    logged = _records(trial)
    of_kind = {kind: [r for r in logged if r[3] == kind] for kind in ("hold", "view", "note")}
    holds, views = of_kind["hold"], of_kind["view"]
    seen = len(views[-1][4].split()) - 1 if views else 0
    if of_kind["note"] or seen != neighbors or "-" in holds[-1][4].split()[:2]:
        raise RuntimeError(
            f"the board did not form: {seen} neighbors, {holds[-1]}, {of_kind['note']}"
        )
    changed = [new for old, new in pairwise(holds) if new[4] != old[4]][-1]
    return ticks.since(changed[2], logged[0][2]) / 1000, logged[-1][1] + 1 - len(logged)


def _records(trial: Trial) -> list[tuple[int, int, int, str, str]]:
    return [record for line in trial.log.splitlines() if (record := records.decode(line))]
