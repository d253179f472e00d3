"""How fast a run replays and verifies, and whether replay's memory grows with the log.

Each run is simulated first. Each measurement then has a fresh process: its CPU time leaves out
Python's start, and its peak resident memory takes in everything, SQLite's cache too.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import beliefmesh
from beliefmesh.replay import replay_run
from beliefmesh.runs import open_run
from beliefmesh.sites import Site, load_site
from beliefmesh.verdict import verify_run
from tools.bench.trials import LOSS, dataset
from tools.tables import markdown_table

_INTEL_RADIUS = 9.9
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def _record(site: Site, duration_s: float, folder: Path) -> None:
    with beliefmesh.start_simulation(site, loss=LOSS, duration=duration_s, out=folder) as network:
        network.settle()


def _measure(folder: Path) -> tuple[int, float, float, float]:
    """Records reproduced, replay's CPU seconds and peak megabytes, and verify's CPU seconds."""
    start = time.process_time()
    replay = replay_run(open_run(folder))
    replayed = time.process_time()
    if replay.verdict != "pass" or replay.gaps:
        raise RuntimeError(f"the run did not replay in full: {replay.to_json()}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _MAXRSS_BYTES
    verify_run(open_run(folder))
    return replay.records, replayed - start, peak / 1e6, time.process_time() - replayed


def _row(site: Site, duration_s: float) -> list[str]:
    # A child starts with its parent's peak memory, so the parent simulates nothing itself.
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        fresh.submit(_record, site, duration_s, Path(folder)).result()
        size = sum(log.stat().st_size for log in Path(folder).glob("logs/*"))
        records, replay_s, peak_mb, verify_s = fresh.submit(_measure, Path(folder)).result()
    return [
        f"{duration_s:,.0f} s",
        f"{size / 1e6:.1f} MB",
        f"{records:,}",
        f"{replay_s:.2f} s",
        f"{duration_s / replay_s:.0f} ×",
        f"{peak_mb:.1f} MB",
        f"{verify_s:.2f} s",
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path, nargs="?", help="default: the Intel lab")
    parser.add_argument("--radius", type=float)
    parser.add_argument("--durations", type=float, nargs="+", default=[60, 600], metavar="S")
    options = parser.parse_args(arguments)
    if options.site:
        site = load_site(options.site, radius=options.radius)
    else:
        site = load_site(dataset("intel-lab.txt"), radius=options.radius or _INTEL_RADIUS)
    header = ["run", "logs", "records", "replay", "speed", "peak memory", "verify"]
    print(markdown_table(header, [_row(site, duration_s) for duration_s in options.durations]))


if __name__ == "__main__":
    main()
