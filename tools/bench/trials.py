"""What the benchmarks on the simulator share: their options, seeds in parallel, and figures."""

import argparse
import multiprocessing
import os
import statistics
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from beliefmesh.plan import make_plan
from beliefmesh.result import Result
from beliefmesh.runs import RunWriter, open_run
from beliefmesh.scenario import Scenario, Weights
from beliefmesh.simulator import Hardware, simulate
from beliefmesh.sites.site import Site
from beliefmesh.verdict import verify_run

LOSS = 0.1
SETTLED_BY_S = 15.0  # well past what any benchmark has measured
BOTH_WEIGHTS: tuple[tuple[str, int, Weights], ...] = (
    ("d⁻², b = 5", 5, "given"),
    ("measured, b = 3", 3, "measured"),
)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def seeds_option(description: str | None, arguments: Sequence[str] | None) -> range:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=20, help="runs for each row (default: 20)")
    count = parser.parse_args(arguments).seeds
    if count < 1:
        parser.error("--seeds must be at least 1")
    return range(count)


def dataset(name: str) -> Path:
    folder = os.environ.get("BELIEFMESH_DATASETS")
    if not folder or not Path(folder, name).exists():
        raise SystemExit(f"set BELIEFMESH_DATASETS to a folder that holds {name}")
    return Path(folder, name)


def each(trial: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`trial` of each item, on all cores. Each has a process of its own, forked from this one."""
    items = list(items)
    _pending.append(lambda index: trial(items[index]))
    try:
        with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
            return pool.map(_run_pending, range(len(items)), chunksize=1)
    finally:
        _pending.pop()


# A forked process finds the trial here, so that it can be a closure over a running simulation.
_pending: list[Callable[[int], Any]] = []


def _run_pending(index: int) -> Any:
    return _pending[-1](index)


def verified(site: Site, scenario: Scenario, hardware: Hardware | None = None) -> Result:
    """What `beliefmesh simulate` gives."""
    plan = make_plan(site, scenario)
    with tempfile.TemporaryDirectory() as folder:
        simulate(plan, RunWriter(Path(folder), plan, plan.macs, "simulated"), hardware)
        return verify_run(open_run(Path(folder)))


def spread(
    values: Iterable[float | None], form: str, worst: Callable[[list[float]], float] = max
) -> str:
    """The mean, and the worst in brackets."""
    known = [value for value in values if value is not None]
    return f"{statistics.fmean(known):{form}} ({worst(known):{form}})" if known else ""
