"""Runs every benchmark of docs/benchmarks.md in turn, which takes hours on two cores."""

import subprocess
import sys

from tools.bench.trials import dataset

BENCHMARKS = (
    "headline",
    "forming",
    "healing",
    "quiet",
    "slow",
    "field",
    "churn",
    "bridges",
    "delivery",
    "watch",
    "gateway",
    "battery",
    "rivals",
    "simulator",
    "sweep",
    "board",
    "node",
    "peers",
    "replay",
    "report",
    "site_files",
    "testbed",
)

dataset("intel-lab.txt")  # better to stop now than half-way
for name in BENCHMARKS:
    print(f"\n## {name}\n", flush=True)
    # A process for each, so that none is measured in the memory that another left behind.
    subprocess.run([sys.executable, "-m", f"tools.bench.{name}"], check=True)
