"""The geometry of a sweep's plots: each figure against each option. sweep.html draws them."""

import itertools
import math
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

from beliefmesh.report.charts import round_step
from beliefmesh.sweeps.rows import Row
from beliefmesh.sweeps.summary import PASSED, Measure, grouped, label

# Okabe and Ito's colors, which stay apart for color-blind readers, without the pale yellow.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2430")
WIDTH, HEIGHT = 320, 190
LEFT, RIGHT, TOP, BOTTOM = 54, WIDTH - 8, 8, HEIGHT - 36

_LETTER_WIDTH = 6.2
_LONGEST_LABEL = 16
_LINE_OFFSET = 3.0  # between the lines' points at one value, or they would hide each other
_LEAST_SPACING = 20  # below this, numbers are spaced evenly and not to scale


class Point(NamedTuple):
    x: float
    mean: float
    low: float
    high: float
    text: str


class Plot(NamedTuple):
    title: str
    y_ticks: list[tuple[float, str]]
    lines: list[list[Point]]


class Axis:
    """One option along the bottom, and a line for each combination of as many others as fit."""

    def __init__(self, keyword: str, varied: dict[str, list[Any]], rows: Sequence[Row]) -> None:
        self.keyword = keyword
        self.by: list[str] = []
        self.pooled: list[str] = []
        for other in (other for other in varied if other != keyword):
            fits = math.prod(len(varied[each]) for each in (*self.by, other)) <= len(COLORS)
            (self.by if fits else self.pooled).append(other)
        lines = grouped(rows, self.by)
        self.legend = [", ".join(map("{} = {}".format, self.by, labels)) for labels in lines]
        self._lines = [grouped(line, [keyword]) for line in lines.values()]

        values = varied[keyword]
        self.is_numeric = all(type(value) in (int, float) and value < math.inf for value in values)
        values = sorted(values) if self.is_numeric else values
        places = _places(values if self.is_numeric else range(len(values)))
        self._x = dict(zip((label({keyword: v}, keyword) for v in values), places, strict=True))

    def x_ticks(self) -> list[tuple[float, str]]:
        """A label is left out where it would run into the one before it."""
        ticks, free_from = [], 0.0
        for text, x in self._x.items():
            short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
            half = len(short) * _LETTER_WIDTH / 2
            if fits := x - half >= free_from:
                free_from = x + half + _LETTER_WIDTH
            ticks.append((x, short if fits else ""))
        return ticks

    def plot(self, measure: Measure, rows: Sequence[Row]) -> Plot:
        values = measure.values(rows)
        highest = 100 if measure is PASSED else max(values)
        step = round_step(highest or 1, 5)
        if measure.scale == 1 and all(isinstance(value, int) for value in values):
            step = max(step, 1)
        steps = max(math.ceil(highest / step), 1)

        def y(value: float) -> float:
            return round(BOTTOM - (BOTTOM - TOP) * value / (steps * step), 1)

        lines: list[list[Point]] = []
        for number, (name, line) in enumerate(zip(self.legend, self._lines, strict=True)):
            offset = (number - (len(self._lines) - 1) / 2) * _LINE_OFFSET
            lines.append([])
            for text, x in self._x.items():
                if found := measure.values(line.get((text,), ())):
                    mean = statistics.fmean(found)
                    low, high = (mean, mean) if measure is PASSED else (min(found), max(found))
                    where = ", ".join(filter(None, (f"{self.keyword} = {text}", name)))
                    spread = f" (from {low:.6g} to {high:.6g})" if low != high else ""
                    words = f"{where}: {mean:.6g}{spread}"
                    lines[-1].append(Point(x + offset, y(mean), y(low), y(high), words))
        y_ticks = [(y(k * step), f"{k * step:g}") for k in range(steps + 1)]
        return Plot(measure.title, y_ticks, lines)


def _places(numbers: Sequence[float]) -> list[float]:
    """Where ascending numbers stand along the bottom."""
    margin = (RIGHT - LEFT) / max(2 * len(numbers), 8)
    span, room = numbers[-1] - numbers[0], RIGHT - LEFT - 2 * margin
    if not span:
        return [(LEFT + RIGHT) / 2]
    shares = [(number - numbers[0]) / span for number in numbers]
    if min(b - a for a, b in itertools.pairwise(shares)) * room < _LEAST_SPACING:
        shares = [place / (len(numbers) - 1) for place in range(len(numbers))]
    return [round(LEFT + margin + share * room, 1) for share in shares]
