"""Carries frames between virtual boards. It has loss and RSSI; collisions are the simulator's."""

import time
from collections.abc import Sequence
from typing import Protocol

from beliefmesh.virtual.onboard import wire

_DESK_RSSI = -40


class Channel(Protocol):
    @property
    def listeners(self) -> Sequence[Sequence[int]]:
        """For each sender, who may hear it."""

    def hear(self, sender: int, receiver: int, at_s: float) -> int | None:
        """The RSSI of one frame, or None if it is lost."""


class Desk:
    """Every board hears every other, without loss, and its nearer neighbors in the row better."""

    def __init__(self, count: int) -> None:
        self.listeners = [[j for j in range(count) if j != i] for i in range(count)]

    def hear(self, sender: int, receiver: int, at_s: float) -> int | None:
        return _DESK_RSSI - min(3 * abs(sender - receiver), 30)


class Air:
    def __init__(self, channel: Channel, macs: Sequence[bytes]) -> None:
        self._channel = channel
        self._macs = macs
        self._started = time.monotonic()
        self.tuned = [0] * len(macs)
        """Each board's Wi-Fi channel, or 0 while its radio is off."""
        self.arrivals: dict[int, list[bytes]] = {}
        """The messages that wait for each board."""

    def restart_clock(self) -> None:
        self._started = time.monotonic()

    def send(self, sender: int, to: bytes, frame: bytes) -> None:
        at_s = time.monotonic() - self._started
        for receiver in self._channel.listeners[sender]:
            addressed = to == wire.BROADCAST or to == self._macs[receiver]
            if addressed and self.tuned[receiver] == self.tuned[sender]:
                rssi = self._channel.hear(sender, receiver, at_s)
                if rssi is not None:
                    self._deliver(receiver, self._macs[sender], frame, rssi)

    def inject(self, mac: bytes, frame: bytes) -> None:
        for receiver, channel in enumerate(self.tuned):
            if channel:
                self._deliver(receiver, mac, frame, _DESK_RSSI)

    def _deliver(self, receiver: int, mac: bytes, frame: bytes, rssi: int) -> None:
        self.arrivals.setdefault(receiver, []).append(wire.pack(wire.FRAME, frame, mac, rssi))
