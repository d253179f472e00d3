"""An estimate of the current that a board draws, from the time that it spends in each state.

No figure here was measured on a beliefmesh node. docs/batteries.md says where each comes from.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from beliefmesh.options import OptionGroup, between, option

_figure = partial(option, panel="Energy estimates")
_CURRENT = between(0, 10_000)


class Usage(NamedTuple):
    """What a battery node did in a span of time. All the rest of that span it slept."""

    span_s: float
    wakes: int
    awake_s: float
    """From main.py on, summed over its wakes."""
    radio_s: float
    """The part of `awake_s` with the radio on."""


@dataclass(frozen=True, kw_only=True)
class EnergyModel(OptionGroup):
    battery_mah: float = _figure(2500.0, "The battery's capacity.", "N", must=between(1, 10**7))
    sleep_ma: float = _figure(
        0.01,
        "The board's current in deep sleep. Development boards draw far more than the bare chip.",
        "I",
        must=_CURRENT,
    )
    awake_ma: float = _figure(29.0, "Its current awake, with the radio off.", "I", must=_CURRENT)
    radio_ma: float = _figure(100.0, "Its current with the radio on.", "I", must=_CURRENT)
    start_mc: float = _figure(
        42.0, "The charge from deep sleep to main.py and back.", "Q", must=between(0, 100_000)
    )
    start_ms: float = _figure(635.0, "The time that this takes.", "MS", must=between(0, 60_000))

    def wake_mc(self, awake_s: float, radio_s: float, wakes: int = 1) -> float:
        """The charge for one wake, or for several that took these times together."""
        idle_s = max(awake_s - radio_s, 0.0)
        return wakes * self.start_mc + idle_s * self.awake_ma + radio_s * self.radio_ma

    def mean_ma(self, usage: Usage) -> float | None:
        """None until the node has woken."""
        up_s = usage.awake_s + usage.wakes * self.start_ms / 1000
        span_s = max(usage.span_s, up_s)  # a virtual board starts faster than a real one
        if usage.wakes <= 0 or span_s <= 0:
            return None
        awake_mc = self.wake_mc(usage.awake_s, usage.radio_s, usage.wakes)
        return (awake_mc + (span_s - up_s) * self.sleep_ma) / span_s

    def days(self, mean_ma: float | None) -> float | None:
        """How long the battery lasts, if all its capacity is used and none leaks away."""
        return self.battery_mah / mean_ma / 24 if mean_ma else None
