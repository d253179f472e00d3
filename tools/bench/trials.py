"""What the benchmarks on the simulator share: their options, seeds in parallel, and figures."""

import argparse
import os
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import beliefmesh
from beliefmesh.scenario import Weights
from beliefmesh.simulator import LiveSimulation
from beliefmesh.sweeps.workers import Cores, Failure
from tools.scoring import Gaps
from tools.sites import paper_site
from tools.tables import markdown_row, markdown_table

LOSS = 0.1
_SEEDS_NAMED = 5
SETTLED_BY_S = 15.0  # well past what any benchmark has measured
BOTH_WEIGHTS: tuple[tuple[str, int, Weights], ...] = (
    ("d⁻², b = 5", 5, "given"),
    ("measured, b = 3", 3, "measured"),
)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Rows = Iterator[Sequence[object]]


class Case(NamedTuple):
    rows: Callable[[range], Rows]
    seeds: int
    """Unless `--seeds` says otherwise."""


def seeds_option(description: str | None, arguments: Sequence[str] | None) -> range:
    return range(seeds_parser(description, 20).parse_args(arguments).seeds)


def seeds_parser(description: str | None, default: int | None) -> argparse.ArgumentParser:
    def count(text: str) -> int:
        if int(text) < 1:
            raise argparse.ArgumentTypeError("must be at least 1")
        return int(text)

    parser = argparse.ArgumentParser(description=description)
    about = f"runs for each row (default: {default or 'its own number'})"
    parser.add_argument("--seeds", type=count, default=default, help=about)
    return parser


def print_cases(
    description: str | None,
    header: Sequence[str],
    cases: Mapping[str, Case],
    arguments: Sequence[str] | None,
) -> None:
    """Run the cases that the command line names, or all, and print each row when it is ready."""
    parser = seeds_parser(description, None)
    parser.add_argument("names", nargs="*", metavar="ROW", help=f"only these: {', '.join(cases)}")
    chosen = parser.parse_args(arguments)
    if unknown := [name for name in chosen.names if name not in cases]:
        parser.error(f"there is no row {unknown[0]}; choose from {', '.join(cases)}")
    print(markdown_table(header, []), flush=True)
    for name in chosen.names or cases:
        for row in cases[name].rows(range(chosen.seeds or cases[name].seeds)):
            print(markdown_row(row), flush=True)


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


def paper_network(seed: int, b: int, weights: Weights, **options: Any) -> LiveSimulation:
    """One of the paper's sites on a lossy radio, at second 0."""
    return beliefmesh.start_simulation(
        paper_site(seed), b=b, weights=weights, loss=LOSS, seed=seed, log="sparse", **options
    )


def largest_center(network: LiveSimulation) -> str:
    return Counter(filter(None, network.centers().values())).most_common(1)[0][0]


def spread(
    values: Iterable[float | None], form: str, worst: Callable[[list[float]], float] = max
) -> str:
    """The mean, and the worst in brackets."""
    known = [value for value in values if value is not None]
    return f"{statistics.fmean(known):{form}} ({worst(known):{form}})" if known else ""


def percents(shares: Iterable[float | None]) -> str:
    """As `spread`, in percent."""
    return spread((share and 100 * share for share in shares), ".2f") or "-"


def how_many(outcomes: Iterable[object]) -> str:
    """How many are true, of how many."""
    truths = list(map(bool, outcomes))
    return f"{sum(truths):,} of {len(truths):,}"


def true_gaps(found: Sequence[Gaps]) -> str:
    return (
        f"{how_many(gaps.valid for gaps in found)} valid; on the true numbers, "
        f"links {percents(gaps.true_links for gaps in found)}% off "
        f"and centers {percents(gaps.true_centers for gaps in found)}%"
    )


def seeds_that(what: str, seeds: Sequence[int]) -> str:
    """How many runs fell short in some way, and the first few, to run again."""
    first = ", ".join(map(str, seeds[:_SEEDS_NAMED])) + ", ..." * (len(seeds) > _SEEDS_NAMED)
    return f"{len(seeds)} {what} (seed {first})" if seeds else f"none {what}"
