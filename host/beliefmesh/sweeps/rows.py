"""A sweep's outcome: one row for each run, with every number of its result as a column."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import Any, Literal, get_args, get_origin, get_type_hints

from beliefmesh.result import Result
from beliefmesh.spreadsheets import as_text
from beliefmesh.sweeps.grid import spelled

FORMAT = 1

Row = dict[str, Any]


@dataclass(kw_only=True)
class Sweep:
    format: int = FORMAT
    verdict: Literal["pass", "fail"]
    """`pass` if every run passed."""
    varied: list[str]
    rows: list[Row]
    """As in results.csv: the varied options, `seed`, `verdict` and the figures."""
    reused: int
    """How many of the rows were in the folder already."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_json(self) -> str:
        # JSON has no infinity, which a varied time limit can be.
        rows = [{k: "inf" if v == math.inf else v for k, v in row.items()} for row in self.rows]
        return json.dumps(self.to_dict() | {"rows": rows}, allow_nan=False, default=str)


def _paths(kind: Any, *above: str) -> Iterator[tuple[str, ...]]:
    """The way to each field of a result, but for those that have an entry for each node."""
    hints = get_type_hints(kind)
    for name in (each.name for each in fields(kind)):
        kinds = (hints[name], *get_args(hints[name]))
        if part := next(filter(is_dataclass, kinds), None):
            yield from _paths(part, *above, name)
        elif all(get_origin(each) is not dict for each in kinds):
            yield *above, name


_SENTENCES = ("problems", "warnings")
_FIGURES = {
    "_".join(path): path
    for path in _paths(Result)
    if path[0] not in ("format", "verdict", *_SENTENCES)
}
FIGURES = (*_FIGURES, "centers_count", "battery_ma")
COLUMNS = ("verdict", *FIGURES, *_SENTENCES)


def row_of(result: Result) -> Row:
    row: Row = dict.fromkeys(COLUMNS) | {"verdict": result.verdict}
    for column, path in _FIGURES.items():
        value: Any = result
        for name in path:
            value = None if value is None else getattr(value, name)
        row[column] = len(value) if isinstance(value, list) else value
    if result.centers and (assignment := result.centers.assignment) is not None:
        row["centers_count"] = sum(node == center for node, center in assignment.items())
    sleepers = [node for node in (result.energy or {}).values() if node.wakes and node.mean_ma]
    row["battery_ma"] = max((node.mean_ma or 0.0 for node in sleepers), default=None)
    return row | {column: " | ".join(getattr(result, column)) for column in _SENTENCES}


def error_row(cause: str) -> Row:
    """For a run that has no result."""
    return dict.fromkeys(COLUMNS) | {"verdict": "error", "problems": cause, "warnings": ""}


def to_csv(sweep: Sweep) -> str:
    columns = [*sweep.varied, "seed", *COLUMNS]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([as_text(spelled(row[column])) for column in columns] for row in sweep.rows)
    return text.getvalue()
