"""What the whole firmware costs on 32-bit MicroPython with an ESP32's heap."""

import argparse
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import dropwhile

from beliefmesh.scenario import Weights
from tools.bench.trials import each
from tools.rig import micropython32, remote_board
from tools.rig.room import SECONDS, checked, heap, room
from tools.tables import markdown_table

# Six of MicroPython's own benchmarks have published ESP32 scores (its commit 549448e8bb). They take
# 1.9 to 2.8 of its cycles for each instruction counted here.
CYCLES_PER_INSTRUCTION = 2.4
CLOCK_MHZ = 240

_GARBAGE_OF_AN_UPDATE = 5  # in frames: some 3,000 bytes against 600


@dataclass(frozen=True)
class Costs:
    """Instructions. The first four are means while forming, with a share of the collections."""

    frame: int
    frame_in_all: int
    """With the board layer's part."""
    update: int
    """With a share of the log's long records."""
    update_in_all: int
    """With sending, writing to the serial line, chores and idle turns."""
    longest_stretch: int
    """Between two looks at the radio's buffer."""
    unlogged: int


def costs(neighbors: int, weights: Weights) -> Costs:
    trial = remote_board.count(room(neighbors, weights), SECONDS)
    formed_s, unlogged = checked(trial, neighbors)
    forming = [stretch for stretch in trial.stretches if stretch.at_s <= formed_s]
    turns = Counter(stretch.work for stretch in forming)
    spent: Counter[str] = Counter()
    for stretch in forming:
        spent[stretch.work] += stretch.instructions
    frames, updates = turns["frame"], turns["update"]
    share = spent["collection"] // (frames + _GARBAGE_OF_AN_UPDATE * updates)
    frame = spent["frame"] // frames + share
    update = (spent["update"] + spent["record"]) // updates + _GARBAGE_OF_AN_UPDATE * share
    longest = unpolled = 0
    for stretch in dropwhile(lambda stretch: not stretch.after_poll, trial.stretches):
        unpolled = stretch.instructions + (0 if stretch.after_poll else unpolled)
        longest = max(longest, unpolled)
    in_all = frame + spent["radio"] // frames, update + spent["loop"] // updates
    return Costs(frame, in_all[0], update, in_all[1], longest, unlogged)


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
    kinds = [weights for _, weights in cases[:2]]
    fullest = dict(zip(kinds, each(lambda w: heap(32, w, every_option=True), kinds), strict=True))
    if as_json:
        figures = {
            "frame_instructions": max(counted[case].frame for case in cases[:2]),
            "update_instructions": max(counted[case].update for case in cases[:2]),
            "frame_instructions_in_all": max(counted[case].frame_in_all for case in cases[:2]),
            "update_instructions_in_all": max(counted[case].update_in_all for case in cases[:2]),
            "update_instructions_32": max(counted[case].update for case in cases[2:]),
            "longest_stretch_instructions": max(one.longest_stretch for one in counted.values()),
            "peak_heap_without_options": max(peak for _, peak in weighed.values()),
            "peak_heap": max(peak for _, peak in fullest.values()),
        }
        print(json.dumps(figures))
        return
    header = ["neighbors", "weights", "a frame", "in all", "an update", "in all", "longest stretch"]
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
