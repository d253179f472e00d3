"""The MicroPython process of one virtual board, and the pipes that stand for its pins."""

import array
import fcntl
import json
import os
import select
import signal
import subprocess
import termios
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from beliefmesh.virtual.onboard import wire

_START = Path(__file__).with_name("onboard") / "start.py"
_CTRL_C = b"\x03"
_SMALLEST_PIPE = 4096  # the nearest that a pipe comes to a UART's 128-byte FIFO


class Chip:
    """Lasts from one hard reset to the next. A soft reset replaces only its process."""

    def __init__(self, registers: int) -> None:
        self._registers = registers
        self._stdin, self._keys = os.pipe()
        self.output, self._stdout = os.pipe()
        self._inbox, self._down = os.pipe()
        self.reports, self._up = os.pipe()
        for end in (self._keys, self.output, self._inbox, self._down, self.reports):
            os.set_blocking(end, False)
        if hasattr(fcntl, "F_SETPIPE_SZ"):
            fcntl.fcntl(self.output, fcntl.F_SETPIPE_SZ, _SMALLEST_PIPE)
        self.process: subprocess.Popen[bytes] | None = None
        self._unparsed = b""

    def start(self, interpreter: list[str], heap_bytes: int, setup: dict[str, Any]) -> None:
        self._end_process()
        setup = setup | {"inbox": self._inbox, "outbox": self._up, "registers": self._registers}
        os.pwrite(self._registers, b"\0", wire.INTERRUPTIBLE_AT)
        self.process = subprocess.Popen(
            [*interpreter, "-X", f"heapsize={heap_bytes}", str(_START)],
            # An argument of over 255 bytes ends MicroPython at once.
            env=os.environ | {"BELIEFMESH_BOARD": json.dumps(setup)},
            stdin=self._stdin,
            stdout=self._stdout,
            stderr=self._stdout,
            pass_fds=[self._inbox, self._up, self._registers],
        )

    def stop(self) -> None:
        self._end_process()
        for end in (self._stdin, self._keys, self.output, self._stdout):
            os.close(end)
        for end in (self._inbox, self._down, self.reports, self._up):
            os.close(end)

    def _end_process(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def type(self, keys: bytes, buffer_bytes: int) -> None:
        """Add to the board's input buffer. What does not fit is lost."""
        if _CTRL_C in keys and self.process and self._interruptible():
            keys = keys.replace(_CTRL_C, b"")
            self.process.send_signal(signal.SIGINT)
        waiting = array.array("i", [0])
        fcntl.ioctl(self._stdin, termios.FIONREAD, waiting)
        with suppress(BlockingIOError):
            os.write(self._keys, keys[: max(0, buffer_bytes - waiting[0])])

    def _interruptible(self) -> bool:
        return os.pread(self._registers, 1, wire.INTERRUPTIBLE_AT) == b"\1"

    def printed(self, most: int) -> bytes:
        try:
            return os.read(self.output, most).replace(b"\n", b"\r\n")
        except BlockingIOError:
            return b""

    def tell(self, messages: list[bytes]) -> None:
        """Writes of up to PIPE_BUF bytes are whole or refused, so no message is ever torn."""
        at_once = max(1, select.PIPE_BUF // max(map(len, messages)))
        with suppress(BlockingIOError):
            for start in range(0, len(messages), at_once):
                os.write(self._down, b"".join(messages[start : start + at_once]))

    def messages(self) -> Iterator[tuple[int, bytes, bytes]]:
        """The kind, MAC and body of all that the board has reported since the last call."""
        data, start = self._unparsed, 0
        with suppress(BlockingIOError):
            data += os.read(self.reports, 1 << 16)
        while len(data) - start >= wire.HEADER_BYTES:
            kind, length, mac, _ = wire.unpack(data, start)
            end = start + wire.HEADER_BYTES + length
            if end > len(data):
                break
            yield kind, mac, data[end - length : end]
            start = end
        self._unparsed = data[start:]
