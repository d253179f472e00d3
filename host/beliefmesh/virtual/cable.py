"""A virtual board's USB serial port: a pseudo-terminal under a name of its own."""

import os
import tty
from contextlib import suppress
from itertools import count
from pathlib import Path

_numbers = count()


class Cable:
    def __init__(self, folder: Path, name: str | None = None) -> None:
        # Holding the host's end open too keeps the terminal alive between the host's visits.
        self.fd, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self.fd, False)
        self.port = folder / (name or f"ttyV{next(_numbers)}")
        self.port.symlink_to(os.ttyname(self._host_end))

    def read(self, most: int) -> bytes:
        try:
            return os.read(self.fd, most)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # a UART sends whether or not anyone reads
            os.write(self.fd, data)

    def pull(self) -> None:
        self.port.unlink()
        os.close(self.fd)
        os.close(self._host_end)
