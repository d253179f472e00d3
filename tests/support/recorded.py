"""Simulated runs for the tests of what reads them, and ways to tamper with their logs."""

import csv
from pathlib import Path

from beliefmesh.plan import make_plan
from beliefmesh.runs import RunWriter
from beliefmesh.scenario import Scenario
from beliefmesh.simulator import simulate
from beliefmesh.sites import site_from_positions
from beliefmesh_core import records

NAMES = ("gate", "Küche 3", "=1+1", "[red]barn", "well", "silo")
POSITIONS = ((0, 0), (11, 2), (19, 9), (6, 12), (15, 20), (29, 17))


def small_site():
    return site_from_positions("yard", NAMES, POSITIONS, radius=16)


def record_run(folder, site=None, **options):
    plan = make_plan(site or small_site(), Scenario(**{"b": 2, **options}))
    writer = RunWriter(folder, plan, plan.macs, "simulated")
    simulate(plan, writer)
    return writer


def readings(folder):
    """The rows of its readings.csv."""
    with Path(folder, "readings.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def log_lines(path):
    return [line.decode("latin-1") for line in path.read_bytes().splitlines(keepends=True)]


def find_line(path, kind, nth=0, having=""):
    """The index of a log's nth line of a kind."""
    found = [
        index
        for index, line in enumerate(log_lines(path))
        if (record := records.decode(line)) and record[3] == kind and having in record[4]
    ]
    return found[nth]


def edit_line(path, index, change, fix_checksum=True):
    """Pass one record's fields through `change`, and return the record's number."""
    lines = log_lines(path)
    boot, number, now, kind, fields = records.decode(lines[index])
    edited = records.encode(boot, number, now, kind, change(fields))
    assert edited != lines[index]
    lines[index] = edited if fix_checksum else edited[:-9] + lines[index][-9:]
    path.write_bytes("".join(lines).encode("latin-1"))
    return number


def drop_lines(path, start, stop):
    lines = log_lines(path)
    del lines[start:stop]
    path.write_bytes("".join(lines).encode("latin-1"))
