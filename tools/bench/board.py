"""What the whole firmware costs on 32-bit MicroPython with an ESP32's heap: instructions and bytes.

The board stands in a room where all hear all, and logs to its serial line as under `run`.
"""

import argparse
import json
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from beliefmesh.plan import Plan, make_plan
from beliefmesh.scenario import Scenario, Weights
from beliefmesh.sites.site import Reception, Site, Trace
from beliefmesh_core import records, ticks
from beliefmesh_reference.instance import Instance
from tools import micropython32
from tools.bench import remote_board
from tools.bench.remote_board import Trial
from tools.bench.trials import LOSS, each
from tools.tables import markdown_table

# Six of MicroPython's own benchmarks have published ESP32 scores (its commit 549448e8bb). They take
# 1.9 to 2.8 of its cycles for each instruction counted here.
CYCLES_PER_INSTRUCTION = 2.4
CLOCK_MHZ = 240

_SECONDS = 34  # past the first checkpoint of a full table
_APP = Path(__file__).with_name("onboard") / "chatter.py"


@dataclass(frozen=True)
class Costs:
    frame: int
    update: int
    """With all that is not a frame's: sending, writing out the log, chores and idle turns."""
    longest_stretch: int
    boot: int
    unlogged: int


def room(neighbors: int, weights: Weights, *, every_option: bool = False) -> Plan:
    places = np.random.default_rng(0).uniform(0, 10, (neighbors + 1, 2))
    pairs = list(combinations(range(neighbors + 1), 2))
    heard = {}
    for a, b in pairs:
        rssi = -45 - 30 * math.log10(1 + math.dist(places[a], places[b]))
        heard[a, b] = heard[b, a] = Reception(rssi, 1.0)
    names = tuple(f"board-{node}" for node in range(neighbors + 1))
    site = Site("room", Instance(names, np.array(pairs)), trace=Trace(heard))
    options = {"connect": True, "app": True, "log": "payloads"} if every_option else {}
    return make_plan(site, Scenario(weights=weights, loss=LOSS, **options))  # type: ignore[arg-type]


def costs(neighbors: int, weights: Weights) -> Costs:
    trial = remote_board.count(room(neighbors, weights), _SECONDS)
    formed_s, unlogged = _checked(trial, neighbors)
    boot, *running = trial.stretches
    forming = [stretch for stretch in running if stretch.at_s <= formed_s]
    frames = [stretch.instructions for stretch in forming if stretch.work == "frame"]
    rest = sum(stretch.instructions for stretch in forming) - sum(frames)
    updates = sum(
        one.work != "update" and other.work == "update" for one, other in pairwise(forming)
    )
    longest = unpolled = 0
    for stretch in running:
        unpolled = stretch.instructions + (0 if stretch.after_poll else unpolled)
        longest = max(longest, unpolled)
    return Costs(sum(frames) // len(frames), rest // updates, longest, boot.instructions, unlogged)


def heap(
    neighbors: int, weights: Weights, *, every_option: bool = False, seconds: float = _SECONDS
) -> tuple[int, int]:
    """Bytes alive at the end, and at the peak."""
    plan = room(neighbors, weights, every_option=every_option)
    trial = remote_board.weigh(plan, seconds, _APP.read_bytes())
    _checked(trial, neighbors)
    return trial.last_heap, trial.peak_heap


def _checked(trial: Trial, neighbors: int) -> tuple[float, int]:
    """The second of the board's last change, and its dropped records. It must have done its job."""
    logged = [record for line in trial.log.splitlines() if (record := records.decode(line))]
    of_kind = {kind: [r for r in logged if r[3] == kind] for kind in ("hold", "view", "note")}
    holds, seen = of_kind["hold"], len(of_kind["view"][-1][4].split()) - 1
    if of_kind["note"] or seen != neighbors or "-" in holds[-1][4].split()[:2]:
        raise RuntimeError(
            f"the board did not form: {seen} neighbors, {holds[-1]}, {of_kind['note']}"
        )
    changed = [new for old, new in pairwise(holds) if new[4] != old[4]][-1]
    return ticks.since(changed[2], logged[0][2]) / 1000, logged[-1][1] + 1 - len(logged)


def milliseconds(instructions: int) -> float:
    return instructions * CYCLES_PER_INSTRUCTION / CLOCK_MHZ / 1000


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    as_json = parser.parse_args(arguments).json
    micropython32.fetch()
    cases: list[tuple[int, Weights]] = [(n, w) for n in (12, 32) for w in ("given", "measured")]
    counted = dict(zip(cases, each(lambda case: costs(*case), cases), strict=True))
    weighed = dict(zip(cases, each(lambda case: heap(*case), cases), strict=True))
    fullest = {w: heap(32, w, every_option=True) for n, w in cases if n == 32}
    if as_json:
        figures = {
            "frame_instructions": max(counted[case].frame for case in cases[:2]),
            "update_instructions": max(counted[case].update for case in cases[:2]),
            "update_instructions_32": max(counted[case].update for case in cases[2:]),
            "longest_stretch_instructions": max(one.longest_stretch for one in counted.values()),
            "peak_heap_without_options": max(peak for _, peak in weighed.values()),
            "peak_heap": max(peak for _, peak in fullest.values()),
        }
        print(json.dumps(figures))
        return
    header = ["neighbors", "weights", "a frame", "an update", "longest stretch", "boot"]
    rows = [
        [*case, *(f"{n:,} ({milliseconds(n):.1f} ms)" for n in astuple(one)[:-1]), one.unlogged]
        for case, one in counted.items()
    ]
    print(markdown_table([*header, "records dropped"], rows), end="\n\n")
    sizes = {f"{n} neighbors, {w}": both for (n, w), both in weighed.items()}
    sizes |= {f"32, {w}, an application and every option": both for w, both in fullest.items()}
    rows = [[label, f"{last:,}", f"{peak:,}"] for label, (last, peak) in sizes.items()]
    print(markdown_table(["heap, bytes", "settled", "peak"], rows))


if __name__ == "__main__":
    main()
