"""What the benchmarks on the simulator share: their options, seeds in parallel, and figures."""

import argparse
import os
import statistics
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from beliefmesh.plan import make_plan
from beliefmesh.result import Result
from beliefmesh.runs import RunWriter, open_run
from beliefmesh.scenario import Scenario, Weights
from beliefmesh.simulator import Hardware, simulate
from beliefmesh.sites.site import Site
from beliefmesh.sweeps.workers import Cores, Failure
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
    """`trial` of each item, on all cores. Each works on its own copy of what `trial` refers to."""
    outcomes = {}
    with closing(Cores().run([(trial, item) for item in items])) as ended:
        for index, outcome in ended:
            if isinstance(outcome, Failure):
                raise RuntimeError(f"trial {index}: {outcome.cause}\n{outcome.traceback}")
            outcomes[index] = outcome
    return [outcomes[index] for index in sorted(outcomes)]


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
