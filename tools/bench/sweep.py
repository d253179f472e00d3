"""How much sooner `beliefmesh sweep` ends on two cores than on one. Both must be idle."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import psutil

from tools.bench.trials import dataset, spread
from tools.tables import markdown_table

_OPTIONS = "--radius 9.9 --vary b=2,3,5 --vary loss=0,0.1"
_COMBINATIONS = 6


def timed(cores: list[int], seeds: int) -> tuple[float, float, bytes]:
    """The whole command's seconds, how many cores other programs kept busy, and results.csv."""
    ours = psutil.Process()
    ours.cpu_affinity(cores)  # the sweep inherits this, and counts its cores from it
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "beliefmesh", "sweep", str(dataset("intel-lab.txt"))]
        command += [*_OPTIONS.split(), "--seeds", str(seeds), "--out", folder]
        started, others_before = time.perf_counter(), _others_cpu_s(ours)
        ended = subprocess.run(command, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        if ended.returncode not in (0, 1):
            raise SystemExit(ended.stderr)
        load = max(_others_cpu_s(ours) - others_before, 0) / seconds
        return seconds, load, Path(folder, "results.csv").read_bytes()


def _others_cpu_s(ours: psutil.Process) -> float:
    machine, own = psutil.cpu_times(), ours.cpu_times()
    busy = machine.user + machine.nice + machine.system
    return busy - own.user - own.system - own.children_user - own.children_system


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="for each combination (default: 5)")
    parser.add_argument("--repeats", type=int, default=3, help="of each timing (default: 3)")
    options = parser.parse_args(arguments)
    cores = psutil.Process().cpu_affinity()
    if len(cores) < 2:
        raise SystemExit("this needs two cores")
    pairs = [
        (timed(cores[:1], options.seeds), timed(cores[:2], options.seeds))
        for _ in range(options.repeats)
    ]
    row = [
        _COMBINATIONS * options.seeds,
        spread((one[0] for one, _ in pairs), ".1f"),
        spread((two[0] for _, two in pairs), ".1f"),
        spread((two[0] / one[0] for one, two in pairs), ".2f"),
        spread((two[1] for _, two in pairs), ".2f"),
        "yes" if len({timing[2] for pair in pairs for timing in pair}) == 1 else "NO",
    ]
    header = ["runs", "one core, s", "two cores, s", "ratio", "others' load, cores", "same rows"]
    print(markdown_table(header, [row]))


if __name__ == "__main__":
    main()
