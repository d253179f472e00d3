"""A sweep's rows as a reader wants them: in plain units, and taken together over the seeds."""

import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from beliefmesh.sweeps.grid import spelled
from beliefmesh.sweeps.rows import FIGURES, Row, Sweep

_GAP_DIGITS = 9  # or the solver's rounding errors could fill a plot


class Measure(NamedTuple):
    column: str
    title: str
    scale: float = 1
    form: str = ".4g"

    def values(self, rows: Iterable[Row]) -> list[float]:
        """Of the rows that have one."""
        if self.column == "verdict":
            return [self.scale * (row["verdict"] == "pass") for row in rows]
        is_gap = self.column.endswith("_gap")
        if is_gap:  # nodes that found no link at all would seem to be at the optimum
            rows = (row for row in rows if row["links_found"] != 0)
        found = [value for row in rows if isinstance(value := row[self.column], int | float)]
        return [self.scale * (round(value, _GAP_DIGITS) if is_gap else value) for value in found]


PASSED = Measure("verdict", "runs that passed, %", 100)
_MAIN = (
    Measure("links_gap", "links' gap, %", 100, ".2f"),
    Measure("centers_gap", "centers' gap, %", 100, ".2f"),
    Measure("settled_s", "settled, s", form=".1f"),
    Measure("healed_s", "healed, s", form=".1f"),
    Measure("links_found", "usable links found, %", 100, ".1f"),
    Measure("links_components", "pieces", form=".3g"),
)
_FURTHER = (
    Measure("links_true_gap", "links' gap on the true weights, %", 100),
    Measure("centers_true_gap", "centers' gap on the true costs, %", 100),
    Measure("links_value", "links' total weight"),
    Measure("centers_value", "centers' total cost"),
    Measure("links_edges", "links"),
    Measure("links_bridges", "bridges"),
    Measure("centers_count", "centers"),
    Measure("battery_ma", "highest current of a battery node, estimated, mA"),
    Measure("frames", "frames sent"),
)
_NOT_PLOTTED = ("nodes", "_optimum", "_bound", "_valid", "_undecided")
_TITLED = {measure.column for measure in (*_MAIN, *_FURTHER)}
MEASURES = (
    *_MAIN,
    *_FURTHER,
    *(
        Measure(column, column.replace("_", " "))
        for column in FIGURES
        if column not in _TITLED and not column.endswith(_NOT_PLOTTED)
    ),
)


def label(row: Row, keyword: str) -> str:
    return spelled(row[keyword]) or "unset"


def grouped(rows: Iterable[Row], keywords: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    """By the labels of these options."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(label(row, keyword) for keyword in keywords), []).append(row)
    return groups


def summary(sweep: Sweep) -> list[list[str]]:
    """A header, and a line for each combination with the means over its seeds."""
    measures = [measure for measure in _MAIN if measure.values(sweep.rows)]
    lines = [[*sweep.varied, "passed", *(measure.title for measure in measures)]]
    for labels, rows in grouped(sweep.rows, sweep.varied).items():
        passed = sum(row["verdict"] == "pass" for row in rows)
        means = [
            f"{statistics.fmean(values):{measure.form}}" if values else "-"
            for measure in measures
            for values in [measure.values(rows)]
        ]
        lines.append([*labels, f"{passed} of {len(rows)}", *means])
    return lines
