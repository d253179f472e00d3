"""What the whole firmware costs on 32-bit MicroPython with an ESP32's heap."""

import argparse
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from itertools import dropwhile

from beliefmesh.scenario import Weights
from tools.bench.trials import each
from tools.rig import micropython32, remote_board
from tools.rig.room import EVERY_OPTION, OVERLOAD, SECONDS, checked, heap, room, wakes
from tools.scenarios import WEIGHTS
from tools.tables import markdown_table

# Six of MicroPython's own benchmarks have published ESP32 scores (its commit 549448e8bb). They take
# 1.9 to 2.8 of its cycles for each instruction counted here.
CYCLES_PER_INSTRUCTION = 2.4
CLOCK_MHZ = 240
_WAKE_CLOCK_MHZ = 160  # a wake leaves the clock as MicroPython starts it
_WAKES = 7  # a minute's, so that one also sends a status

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


@dataclass(frozen=True)
class Battery:
    """A battery node among 32 powered ones. The instructions are means over its wakes."""

    wake_loading_instructions: int
    """From main.py until the radio is turned on, with compiling the application."""
    wake_sending_instructions: int
    """From then until the deep sleep."""
    wake_heap: int
    cold_start_heap: int


def battery() -> Battery:
    counted = [wake.stretches for wake in wakes(32, "count", _WAKES)[1:]]
    loading = sum(stretches[0].instructions for stretches in counted)
    sending = sum(stretch.instructions for stretches in counted for stretch in stretches[1:])
    cold_start, *peaks = (trial.peak_heap for trial in wakes(32, "weigh", _WAKES))
    return Battery(loading // _WAKES, sending // _WAKES, max(peaks), cold_start)


def _with_time(instructions: int, clock_mhz: int = CLOCK_MHZ) -> str:
    return f"{instructions:,} ({instructions * CYCLES_PER_INSTRUCTION / clock_mhz / 1000:.1f} ms)"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    as_json = parser.parse_args(arguments).json
    micropython32.fetch()
    cases = [(n, w) for n in (12, 32) for w in WEIGHTS]
    counted = dict(zip(cases, each(lambda case: costs(*case), cases), strict=True))
    weighed = dict(zip(cases, each(lambda case: heap(*case), cases), strict=True))
    fullest = dict(zip(WEIGHTS, each(lambda w: heap(32, w, **EVERY_OPTION), WEIGHTS), strict=True))
    sleeper = battery()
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
        print(json.dumps(figures | asdict(sleeper)))
        return
    header = ["neighbors", "weights", "a frame", "in all", "an update", "in all", "longest stretch"]
    rows = [
        [*case, *map(_with_time, astuple(one)[:-1]), one.unlogged] for case, one in counted.items()
    ]
    print(markdown_table([*header, "records dropped"], rows), end="\n\n")
    sizes = {f"{n} neighbors, {w}": both for (n, w), both in weighed.items()}
    sizes |= {f"32, {w}, an application and every option": both for w, both in fullest.items()}
    overloaded = zip(WEIGHTS, each(lambda w: heap(32, w, **OVERLOAD), WEIGHTS), strict=True)
    sizes |= {f"32, {w}, an overloaded gateway": both for w, both in overloaded}
    rows = [[label, f"{last:,}", f"{peak:,}"] for label, (last, peak) in sizes.items()]
    print(markdown_table(["heap, bytes", "settled", "peak"], rows), end="\n\n")
    header = ["a wake, loading", "sending", "its heap", "heap of the cold start"]
    times = [_with_time(count, _WAKE_CLOCK_MHZ) for count in astuple(sleeper)[:2]]
    print(markdown_table(header, [[*times, *(f"{size:,}" for size in astuple(sleeper)[2:])]]))


if __name__ == "__main__":
    main()
