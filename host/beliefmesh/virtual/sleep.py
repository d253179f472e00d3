"""A virtual board's deep sleep, as the hub keeps it while the board has no process."""

import json
import math
import time

from beliefmesh.virtual.onboard import wire
from beliefmesh.virtual.spec import BoardSpec


class DeepSleep:
    def __init__(self, request: bytes, spec: BoardSpec) -> None:
        ms, self._armed, resting = json.loads(request)
        self._resting = dict(resting)
        self._stretch = 1 + spec.drift
        # Later chips have only "any low" for what MicroPython calls WAKEUP_ALL_LOW.
        self._needs_all_low = spec.chip == "ESP32"
        self._began = time.monotonic()
        self.ends_at = math.inf if ms is None else self._began + ms / 1000 * self._stretch

    def pin_wake(self, driven: dict[int, int]) -> int | None:
        """The wake reason, if the pins' levels end this sleep. A floating pin has no level."""
        levels = self._resting | driven
        for reason, (pins, level) in self._armed:
            every = reason == wire.EXT1_WAKE and not level and self._needs_all_low
            if (all if every else any)(levels.get(pin) == level for pin in pins):
                return int(reason)
        return None

    def lag_ms(self) -> int:
        """How far the board's time of day, which the sleep timer keeps, has fallen behind."""
        return round((time.monotonic() - self._began) * 1000 * (1 - 1 / self._stretch))
