"""Millisecond times that wrap around."""

# Half the period of the ESP32's ticks_ms, so that a time plus a delay is still a small integer.
MASK = (1 << 29) - 1
_HALF = 1 << 28


def after(now: int, delay: int) -> int:
    return (now + delay) & MASK


def since(now: int, then: int) -> int:
    """Milliseconds from `then` to `now`, negative if `then` is ahead. Good for three days."""
    return ((now - then + _HALF) & MASK) - _HALF
