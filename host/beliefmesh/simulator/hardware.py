"""What the simulator assumes of a board."""

from dataclasses import dataclass
from functools import partial

from beliefmesh.options import OptionGroup, at_least, between, option
from beliefmesh_core import frames

_option = partial(option, panel="Simulated boards")


@dataclass(frozen=True, kw_only=True)
class Hardware(OptionGroup):
    """The three processing times are estimates for an ESP32, from `tools.bench.board`.

    A node runs at 240 MHz, and a wake at 160. `beliefmesh selftest` measures a real board's.
    """

    power_on_s: float = _option(
        1.0, "Boards start within this time.", "S", keyword="power_on", must=between(0, 86_400)
    )
    receive_ms: float = _option(1.5, "Time for each frame received.", must=between(0, 1000))
    update_ms: float = _option(9.0, "Time for each update.", must=between(0, 1000))
    wake_ms: float = _option(
        100.0, "Time for a battery node to load its code.", must=between(0, 10_000)
    )
    drift_ppm: float = _option(40.0, "Most that a clock drifts.", must=between(0, 100_000))
    receive_buffer: int = _option(
        frames.RECEIVE_BUFFER, "The receive buffer.", "BYTES", keyword="rx_buffer", must=at_least(1)
    )
    sleep_drift: float = 0.03
    """Most that a sleep timer is off, as a share. It runs on an RC oscillator."""
    clock_start_ms: int = 0
    """What each clock reads at power-on."""
