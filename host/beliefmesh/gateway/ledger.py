"""One node's readings: which are new, which are lost, and how long they took.

A node numbers its readings from 1 under each stamp. They can come twice and out of order, so a
series keeps its highest number and the gaps below it. A number in a gap is new, and any other is a
repeat. That takes no memory for readings that arrive, and the gaps are bounded.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from beliefmesh.result import Delivery

# A reading that comes later than this many other gaps have opened stays counted as lost.
_MOST_GAPS = 128
_MOST_SERIES = 16  # no packet outlasts so many boots of its origin
_PERCENTILE = 0.95


class Gap(NamedTuple):
    first: int
    last: int
    since_s: float | None
    """None if these were published before the host listened, and so are not owed to it."""


@dataclass
class Series:
    highest: int = 0
    gaps: list[Gap] = field(default_factory=list)


@dataclass
class Account:
    published: int = 0
    arrived: int = 0
    twice: int = 0
    delays: Counter[int] = field(default_factory=Counter)
    """How many readings took each number of milliseconds, rounded up to two digits."""
    series: dict[str, Series] = field(default_factory=dict)
    """By stamp; the one that was used last comes last."""

    def join_late(self, stamp: bytes, number: int) -> None:
        """Say that the readings up to `number` were published before the host listened."""
        self.series[stamp.hex()] = Series(number, [Gap(1, number, None)] if number > 0 else [])

    def expect(self, stamp: bytes, number: int, now_s: float) -> Series:
        """Note that this reading has left its node."""
        series = self.series[stamp.hex()] = self.series.pop(stamp.hex(), Series())
        if len(self.series) > _MOST_SERIES:
            del self.series[next(iter(self.series))]
        if number > series.highest:
            series.gaps.append(Gap(series.highest + 1, number, now_s))
            del series.gaps[: -_MOST_GAPS - 1]  # one more, for a reading that fills its own at once
            self.published += number - series.highest
            series.highest = number
        return series

    def is_new(self, stamp: bytes, number: int, age_ms: int, now_s: float) -> bool:
        """Take in a reading, unless it has come before."""
        series = self.expect(stamp, number, now_s)
        for index in reversed(range(len(series.gaps))):
            gap = series.gaps[index]
            if gap.first <= number <= gap.last:
                rest = gap._replace(last=number - 1), gap._replace(first=number + 1)
                series.gaps[index : index + 1] = [each for each in rest if each.first <= each.last]
                del series.gaps[: -_MOST_GAPS - 1]
                self.published += gap.since_s is None
                self.arrived += 1
                self.delays[_rounded_up(age_ms)] += 1
                return True
        return False

    def under_way(self, since_s: float) -> int:
        """Those that were first missed after that second, and so may still come."""
        gaps = (gap for series in self.series.values() for gap in series.gaps)
        return sum(
            gap.last - gap.first + 1
            for gap in gaps
            if gap.since_s is not None and gap.since_s > since_s
        )

    def to_dict(self) -> dict[str, Any]:
        series = {stamp: vars(each) for stamp, each in self.series.items()}
        return vars(self) | {"series": series}

    @classmethod
    def from_dict(cls, kept: dict[str, Any]) -> Self:
        delays = Counter({int(ms): count for ms, count in kept["delays"].items()})
        series = {
            stamp: Series(each["highest"], [Gap(*gap) for gap in each["gaps"]])
            for stamp, each in kept["series"].items()
        }
        return cls(kept["published"], kept["arrived"], kept["twice"], delays, series)


def delivery(accounts: Iterable[Account], overdue_s: float) -> Delivery:
    """A reading is lost if it has been missing since the second `overdue_s`."""
    total, delays = Delivery(), Counter[int]()
    for account in accounts:
        total.published += account.published
        total.arrived += account.arrived
        total.twice += account.twice
        total.lost += account.published - account.arrived - account.under_way(overdue_s)
        delays.update(account.delays)
    left = math.ceil(_PERCENTILE * total.arrived)
    for ms in sorted(delays):
        if (left := left - delays[ms]) <= 0:
            total.latency_s = ms / 1000
            break
    return total


def _rounded_up(ms: int) -> int:
    step: int = 10 ** max(len(str(ms)) - 2, 0)
    return -(-ms // step) * step
