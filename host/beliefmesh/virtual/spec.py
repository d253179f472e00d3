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
    chip: str = "ESP32"
    """As MicroPython names it. An `ESP32-C2`, `-C3` or `-C6` has that chip's limits."""
    release: tuple[int, int] | None = None
    """A MicroPython whose ESP32 port to imitate. None: 1.28, but with the interpreter's floats."""
    max_tx_power: float = 20.0
    """Above this many dBm nobody hears the board. On some C3 boards it is about 8.5."""

    @property
    def keeps_rtc_memory(self) -> bool:
        """Whether `RTC().memory()` outlasts a hard reset. A C2 has only ordinary RAM for it."""
        return self.chip != "ESP32-C2" and (self.release is None or self.release >= (1, 22))
