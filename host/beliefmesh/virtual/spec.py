"""What a virtual board is made of."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BoardSpec:
    mac: bytes | None = None
    """None: 02:00:00:00:00:01 for the first board, and so on."""
    flash_bytes: int = 2 << 20
    """The file system of a board with 4 MB of flash."""
    heap_bytes: int = 256 << 10
    """About what an ESP32 has left beside Wi-Fi, doubled because words have 64 bits here."""
    micropython: bool = True
    """False: a blank chip, whose ROM complains and answers nothing."""
    clock_ms: int = 0
    """What `ticks_ms` reads after a reset. It wraps at 2**30, as on an ESP32."""
