"""An ESP32's millisecond clock: each board's own, started by a reset, and 30 bits wide."""

import time

import pins

_MASK = (1 << 30) - 1
_HALF = 1 << 29
_since_reset = time.time_ns() // 1_000_000 - pins.setup["reset_at_ms"]
_offset = pins.setup["clock_ms"] + _since_reset - time.ticks_ms()


def ticks_ms() -> int:
    return (time.ticks_ms() + _offset) & _MASK  # type: ignore[no-any-return]


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _MASK


def ticks_diff(end: int, start: int) -> int:
    return ((end - start + _HALF) & _MASK) - _HALF
