"""The geometry of a chart of value against time. chart.svg draws it."""

import math
from collections.abc import Sequence

from beliefmesh.report.maps import WIDTH
from beliefmesh.report.value_curves import Curve, Steps
from beliefmesh.scenario import Fault, Jam

_MOST_FAULT_LABELS = 6
_LONGEST_NAME = 17
_LETTER_WIDTH = 5.8
_LEAST_RANGE = 0.1  # of the highest value, or rounding errors could fill the chart


class Chart:
    width, height = WIDTH, 190
    left, right, top, bottom = 52, WIDTH - 12, 20, 158

    def __init__(
        self,
        task: str,
        curve: Curve,
        faults: Sequence[Fault],
        end_ms: int,
        jams: Sequence[Jam] = (),
    ) -> None:
        self.task, self.curve, self._end_ms = task, curve, end_ms
        numbers = [value for _, value in curve.values + curve.best if value is not None] or [0.0]
        low, high = min(numbers), max(numbers)
        low = min(low, high * (1 - _LEAST_RANGE))
        step = round_step((high - low) or 1.0, 5)
        self._low = math.floor(low / step) * step
        self._high = max(high + (high - self._low) * 0.06, self._low + step)
        levels = [self._low + k * step for k in range(int((self._high - self._low) / step) + 1)]
        self.y_ticks = [(self._y(level), f"{level:.6g}") for level in levels]
        step_s = round_step(end_ms / 1000, 8)
        seconds = [k * step_s for k in range(int(end_ms / 1000 / step_s) + 1)]
        self.x_ticks = [(self.x(at_s * 1000), f"{at_s:.9g}") for at_s in seconds]
        self.value_path, self.best_path = self._path(curve.values), self._path(curve.best)
        self.faults = self._fault_marks([f for f in faults if f.at_s * 1000 <= end_ms])
        self.jams = [(self.x(jam.at_s * 1000), self.x(jam.end_s * 1000), jam) for jam in jams]

    def x(self, ms: float) -> float:
        return round(self.left + (self.right - self.left) * min(ms / self._end_ms, 1), 1)

    def _y(self, value: float) -> float:
        share = (value - self._low) / (self._high - self._low)
        return round(self.bottom - (self.bottom - self.top) * share, 1)

    def _path(self, steps: Steps) -> str:
        parts: list[str] = []
        pen_is_down = False
        for (ms, value), (until, _) in zip(steps, [*steps[1:], (self._end_ms, None)], strict=False):
            if value is not None:
                start = "V" if pen_is_down else f"M{self.x(ms)} "
                part = f"{start}{self._y(value)}H{self.x(until)}"
                if not parts or part != parts[-1]:
                    parts.append(part)
            pen_is_down = value is not None
        return "".join(parts)

    def _fault_marks(self, faults: Sequence[Fault]) -> list[tuple[float, float, str, Fault]]:
        """The line's place, then the middle and text of its label, which is left out if crowded."""
        marks, free_from = [], 0.0
        for fault in faults:
            x = self.x(fault.at_s * 1000)
            brief = len(faults) > _MOST_FAULT_LABELS or len(fault.node) > _LONGEST_NAME
            text = fault.kind if brief else f"{fault.kind} {fault.node}"
            half = len(text) * _LETTER_WIDTH / 2
            middle = min(max(x, half), self.width - half)
            if middle - half < free_from:
                text = ""
            else:
                free_from = middle + half + _LETTER_WIDTH
            marks.append((x, round(middle, 1), text, fault))
        return marks


def round_step(span: float, most_steps: int) -> float:
    decade = 10.0 ** math.floor(math.log10(span / most_steps))
    return next((k * decade for k in (1, 2, 5) if span / (k * decade) <= most_steps), 10 * decade)
