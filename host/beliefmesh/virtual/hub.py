"""The process that owns the virtual boards: their power, their cables and the air between them."""

import selectors
import shutil
import signal
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from beliefmesh.virtual.air import Air, Channel
from beliefmesh.virtual.device import Device
from beliefmesh.virtual.spec import BoardSpec

_LINE_BYTES_PER_S = 11_520  # 115,200 baud, ten bits to a byte
# Working in beats, and not on each byte and frame, is what lets dozens of boards share two cores.
_LINE_BEAT_S = 0.005
_AIR_BEAT_S = 0.010  # MicroPython on an ESP32 looks for frames once in each 10 ms system tick
_MOST_BYTES = 4096


class Hub:
    def __init__(
        self,
        folder: Path,
        interpreter: list[str],
        specs: list[BoardSpec],
        channel: Channel,
        paced: bool,
    ) -> None:
        self._paced = paced
        self._selector = selectors.DefaultSelector()
        self._air = Air(channel, [spec.mac or b"" for spec in specs])
        self.restart_clock, self.inject = self._air.restart_clock, self._air.inject
        self.devices = [
            Device(index, spec, folder, interpreter, self._air, self._selector, paced)
            for index, spec in enumerate(specs)
        ]

    def ports(self) -> list[str]:
        return [device.port() for device in self.devices if device.plugged]

    def serve(self, control: Connection) -> None:
        """Run until the host closes its end."""
        self._selector.register(control, selectors.EVENT_READ, lambda _: self._answer(control))
        last_beat = last_air = time.monotonic()
        while True:
            if self._paced:
                time.sleep(max(0.0, last_beat + _LINE_BEAT_S - time.monotonic()))
            ready = self._selector.select(0 if self._paced else _AIR_BEAT_S)
            now = time.monotonic()
            allowance = int((now - last_beat) * _LINE_BYTES_PER_S) if self._paced else _MOST_BYTES
            last_beat = now
            watched = self._selector.get_map()
            for key, _ in ready:
                if watched.get(key.fd) is key:  # an earlier handler may have closed it
                    key.data(max(1, min(allowance, _MOST_BYTES)))
            if now - last_air >= _AIR_BEAT_S:
                last_air = now
                while self._air.arrivals:
                    receiver, messages = self._air.arrivals.popitem()
                    self.devices[receiver].tell(messages)
                for device in self.devices:
                    if now >= device.alarm_at:
                        device.ring()

    def _answer(self, control: Connection) -> None:
        index, action, *arguments = control.recv()
        answer: Any
        try:
            answer = getattr(self if index is None else self.devices[index], action)(*arguments)
        except OSError as problem:
            answer = problem
        control.send(answer)


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    control = Connection(int(sys.argv[1]))
    with suppress(EOFError, ConnectionError):
        folder, *setup = control.recv()
        devices: list[Device] = []
        try:
            hub = Hub(folder, *setup)
            devices = hub.devices
            for device in devices:
                device.replug()
            control.send(None)
            hub.serve(control)
        except ConnectionError:
            pass
        except OSError as problem:
            control.send(OSError(problem.errno, f"virtual boards: {problem.strerror}"))
        finally:
            for device in devices:
                device.power_off()
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
