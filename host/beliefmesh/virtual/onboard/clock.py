"""An ESP32's clocks.

The one for milliseconds is each board's own, started by a reset or a wake, and 30 bits wide. The
time of day goes on in deep sleep, where it is as wrong as the sleep timer.
"""

import time

import pins

_MASK = (1 << 30) - 1
_HALF = 1 << 29
_since_reset = time.time_ns() // 1_000_000 - pins.setup["reset_at_ms"]
_offset = pins.setup["clock_ms"] + _since_reset - time.ticks_ms()


def ticks_ms() -> int:
    return (time.ticks_ms() + _offset) & _MASK  # type: ignore[no-any-return]


def time_ns() -> int:
    return int(time.time_ns() - pins.setup["lag_ms"] * 1_000_000)


def time_s() -> int:
    return time_ns() // 1_000_000_000


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _MASK


def ticks_diff(end: int, start: int) -> int:
    return ((end - start + _HALF) & _MASK) - _HALF
