"""Looking into a sweep's folder, also while the sweep runs."""

import csv
import time
from pathlib import Path


def table(folder):
    with Path(folder, "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def finished_runs(folder):
    journal = Path(folder, "sweep.jsonl")
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


def wait_for_runs(folder, count, while_true):
    while finished_runs(folder) < count:
        assert while_true()
        time.sleep(0.005)
