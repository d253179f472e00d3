"""What the simulator assumes of a board."""

import math
from dataclasses import dataclass

from beliefmesh.scenario import require


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """The two processing times are assumptions: `beliefmesh selftest` measures a real board's."""

    power_on_s: float = 1.0
    """Boards power on within this long of each other."""
    receive_ms: float = 1.0
    update_ms: float = 3.0
    drift_ppm: float = 40.0
    receive_buffer: int = 3072
    """Bytes, as the firmware sets `rxbuf`."""
    clock_start_ms: int = 0
    """What each clock reads at power-on."""

    def __post_init__(self) -> None:
        for option, value, most in (
            ("--power-on", self.power_on_s, 86_400),
            ("--receive-ms", self.receive_ms, 1000),
            ("--update-ms", self.update_ms, 1000),
            ("--drift-ppm", self.drift_ppm, 100_000),
        ):
            require(0 <= value <= most, option, value, f"from 0 to {most:,}")
        require(0 < self.receive_buffer < math.inf, "--rx-buffer", self.receive_buffer, "above 0")
