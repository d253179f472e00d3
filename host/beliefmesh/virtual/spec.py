"""What a virtual board is made of."""

import random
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
    sleep_drift: float | None = None
    """By what share a deep sleep lasts too long. None: 1 to 3% either way, chosen by the MAC."""
    own_usb: bool = False
    """The socket goes straight to the chip, with no bridge, so the port is gone in deep sleep."""

    @property
    def drift(self) -> float:
        if self.sleep_drift is not None:
            return self.sleep_drift
        dice = random.Random(self.mac or b"")
        return dice.choice((-1, 1)) * dice.uniform(0.01, 0.03)

    @property
    def has_rtc_memory(self) -> bool:
        """Whether `RTC().memory()` outlasts a deep sleep. These have only ordinary RAM for it."""
        return self.chip not in ("ESP32-C2", "ESP32-C61")

    @property
    def keeps_rtc_memory(self) -> bool:
        """Whether it outlasts a hard reset too."""
        return self.has_rtc_memory and (self.release is None or self.release >= (1, 22))
