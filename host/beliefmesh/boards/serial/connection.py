"""One board on one serial port, through mpremote.

    with Connection(port) as board:
        identity = board.identify()     # stops what runs, and enters the raw REPL
        board.read_file("/main.py")
        board.restart()                 # lets main.py run again

Every failure is a `BoardError` that names the board and says what to do next.

A board in deep sleep hears nothing. So a silent one is reset through its USB bridge, as esptool
does it, and if it stays silent the user is asked to press the button. Should it wake by itself
meanwhile, it is caught in the moment before it sleeps again.
"""

import ast
import base64
import errno
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from struct import error as StructError
from typing import Any, Self

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from beliefmesh import feedback
from beliefmesh.boards.serial.discovery import is_own_usb
from beliefmesh.boards.serial.problems import (
    PRESS_RESET,
    BoardCodeError,
    BoardError,
    why_closed,
    why_no_repl,
)

BAUD = 115_200
INTERRUPT = b"\r\x03"
RESTART = b"\r\x02\x04"  # to the friendly REPL, whose soft reset runs main.py
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n"
_REPLY_S = 10.0
# A board that the opening of its port has reset needs a second or two. Ours needs as long again
# to empty its log.
_PATIENCE_S = 8.0
_KNOCK_S = 0.5
_ASLEEP_S = 2.5  # a board that is awake answers Ctrl-C sooner
_HAND_S = 15.0  # to find the button
_WAKING = b"rst:0x5"  # how the ROM starts after deep sleep
_WAKE_S, _QUICK_KNOCK_S = 2.0, 0.02  # of a wake, only a tenth of a second may take Ctrl-C
_PULSE_S = 0.1
_CHUNK_BYTES = 3072  # small enough for a fragmented heap
_WINDOW_BITS = 12  # a deflate window that covers a chunk

# Python 3.11 raises a SystemError if two threads are in `ast.parse` at once.
PARSING = threading.Lock()

_IDENTIFY = """\
import os, sys, machine
def _f():
    try: chip = os.uname().machine
    except AttributeError: chip = sys.implementation._machine
    try:
        import espnow, network
        mac, radio = network.WLAN(network.STA_IF).config('mac'), True
    except ImportError: mac, radio = machine.unique_id(), False
    try: from beliefmesh_core import VERSION
    except Exception: VERSION = None
    i = sys.implementation
    print(repr((mac, chip, sys.platform, i.version[:3], getattr(i, '_mpy', 0), radio, VERSION)))
_f()
"""
_WRITER = """\
import binascii, deflate, io
_file = open(%r, 'wb')
def _w(text): _file.write(deflate.DeflateIO(io.BytesIO(binascii.a2b_base64(text))).read())
"""


@dataclass(frozen=True)
class Identity:
    mac: bytes
    chip: str
    """Such as `ESP32S3`, or `virtual`."""
    micropython: tuple[int, int, int]
    bytecode: int
    """The .mpy version that it loads, or 0."""
    has_espnow: bool
    firmware: str | None
    """The version of beliefmesh on it, if any."""


class Connection:
    """An open port, local or `rfc2217://`. Opening it sends nothing and asks for no reset."""

    def __init__(self, port: str, name: str | None = None) -> None:
        self.port = port
        self.name = name
        """The node's name, for messages, once it is known."""
        try:
            self._transport = SerialTransport(port, baudrate=BAUD, timeout=_REPLY_S)
        except (TransportError, ValueError):
            raise BoardError(f"{self.label}: {why_closed(port, BAUD)}") from None
        self._serial = self._transport.serial
        self._hung_up = False

    @property
    def label(self) -> str:
        return self.port if self.name is None else f"{self.name} ({self.port})"

    def close(self) -> None:
        """Leave the board as it is: stopped at the REPL, unless `restart` was called."""
        if not self._serial.is_open:
            return
        with suppress(OSError):
            if self._transport.in_raw_repl:
                self._transport.exit_raw_repl()
        self._transport.in_raw_repl = False
        with suppress(OSError):
            self._transport.close()
        self._serial.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def receive(self) -> bytes:
        """What the board has sent since the last call. Does not wait."""
        with self._talking():
            waiting = self._serial.in_waiting
            if self._hung_up:
                raise serial.SerialException
            data = bytes(self._serial.read(waiting)) if waiting else b""
            self._hung_up = len(data) < waiting  # all that pyserial shows of a remote port's end
            return data

    def send(self, keys: bytes) -> None:
        """Type on the board's console. The next `run` enters the raw REPL anew."""
        self._transport.in_raw_repl = False
        with self._talking():
            self._serial.write(keys)

    def restart(self) -> None:
        """Soft-reset a stopped board, so that main.py runs."""
        self.send(RESTART)

    def pulse_reset(self) -> bool:
        """Pull EN low through RTS. False if the port has no such line; it may also lead nowhere."""
        if is_own_usb(self.port):  # that port is gone in deep sleep, and would go with a reset
            return False
        line = self._serial
        try:
            line.dtr, line.rts = False, True  # the usual circuit acts only while the two differ
            line.dtr = False  # Windows may send RTS only along with DTR
            time.sleep(_PULSE_S)
            line.rts, line.dtr = False, False
            time.sleep(2 * _PULSE_S)  # the chip reads BOOT as it starts, and DTR alone presses that
            line.dtr, line.rts = True, True
        except (OSError, ValueError):
            return False
        return True

    def interrupt(self, patience_s: float = _PATIENCE_S) -> bytes:
        """Stop what runs, and enter the raw REPL on a fresh heap. Returns what the board said."""
        said = self._knock(patience_s)
        # Answers to earlier knocks may still come; the soft reset's message is past them all.
        self.send(b"\x03\x04")
        with self._talking():
            self._expect(b"soft reboot\r\n", keys=b"")
            self._expect(_RAW_PROMPT, keys=b"\x03")  # boot.py runs even now, and may never end
        self._transport.in_raw_repl = True
        return said

    def run(self, code: str, timeout_s: float = _REPLY_S) -> str:
        """Run code on the board, and return what it printed. `timeout_s` limits its silences."""
        self.launch(code)
        return self.finish(timeout_s)

    def launch(self, code: str) -> None:
        """Start code without waiting for it. `finish` or `receive` gets its output."""
        if not self._transport.in_raw_repl:
            self.interrupt()
        with self._talking():
            self._transport.exec_raw_no_follow(code)

    def finish(self, timeout_s: float = _REPLY_S) -> str:
        with self._talking():
            printed, traceback = self._transport.follow(timeout_s)
        if traceback.strip():
            raise BoardCodeError(self.label, traceback.decode(errors="replace"))
        return str(printed.decode(errors="replace").replace("\r\n", "\n"))

    def query(self, code: str, timeout_s: float = _REPLY_S) -> Any:
        """Run code whose last printed line is the `repr` of a literal, and return that value."""
        printed = self.run(code, timeout_s)
        try:
            with PARSING:
                return ast.literal_eval(printed.strip().splitlines()[-1])
        except (ValueError, SyntaxError, IndexError):
            raise BoardError(
                f"{self.label}: its answer was garbled. Try again, or with another cable."
            ) from None

    def identify(self) -> Identity:
        mac, machine, platform, version, mpy, radio, firmware = self.query(_IDENTIFY)
        chip = "virtual" if platform in ("linux", "darwin") else machine.rpartition(" with ")[2]
        return Identity(mac, chip, version, mpy & 0xFF, radio, firmware)

    def list_folder(self, path: str) -> dict[str, int]:
        """The size of each file in a folder, by name. A missing folder is empty."""
        listing = f"{{n: os.stat({path!r} + '/' + n)[6] for n in os.listdir({path!r})}}"
        return dict(self.query(f"import os\ntry: print({listing})\nexcept OSError: print({{}})"))

    def read_file(self, path: str, progress: Callable[[int], None] | None = None) -> bytes | None:
        """A file's bytes, or None if there is none. `progress` gets the size of each piece."""
        try:
            self.run(f"import binascii\n_file = open({path!r}, 'rb')")
        except BoardCodeError as problem:
            if problem.is_errno(errno.ENOENT):
                return None
            raise
        content = b""
        while True:
            text, checksum = self.query(
                f"_b = _file.read({_CHUNK_BYTES})\n"
                "print((binascii.b2a_base64(_b), binascii.crc32(_b)))"
            )
            piece = b""
            with suppress(ValueError):
                piece = base64.b64decode(text)
            if zlib.crc32(piece) != checksum:
                raise BoardError(f"{self.label}: {path} was garbled on the line. Try again.")
            content += piece
            if progress:
                progress(len(piece))
            if len(piece) < _CHUNK_BYTES:
                self.run("_file.close()")
                return content

    def write_file(
        self, path: str, content: bytes, progress: Callable[[int], None] | None = None
    ) -> None:
        """Write a file in place. It travels compressed, where mpremote would send its `repr`."""
        starts = range(0, len(content) or 1, _CHUNK_BYTES)
        for start in starts:
            piece = content[start : start + _CHUNK_BYTES]
            code = f"_w({base64.b64encode(zlib.compress(piece, 9, _WINDOW_BITS))!r})"
            prologue = _WRITER % path if start == 0 else ""
            self.run(prologue + code + ("\n_file.close()" if start == starts[-1] else ""))
            if progress:
                progress(len(piece))

    def _knock(self, patience_s: float) -> bytes:
        """Type until the raw REPL answers."""
        said, heard_at = b"", time.monotonic()
        deadline, waking_until = heard_at + patience_s, 0.0
        was_reset = was_asked = False
        while _RAW_PROMPT not in said:
            if (now := time.monotonic()) > deadline:
                raise BoardError(f"{self.label}: {why_no_repl(said)}")
            if now > heard_at + _ASLEEP_S and not was_asked:
                if not was_reset and (was_reset := self.pulse_reset()):
                    deadline, heard_at = now + patience_s, now
                else:
                    feedback.note(f"{self.label} is silent. If it is asleep, {PRESS_RESET} now.")
                    deadline, was_asked = now + _HAND_S, True
            self.send(INTERRUPT + b"\r\x01")
            if news := self._listen(_QUICK_KNOCK_S if now < waking_until else _KNOCK_S):
                said, heard_at = said + news, time.monotonic()
                if _WAKING in said[-len(news) - len(_WAKING) :]:
                    waking_until = heard_at + _WAKE_S
        return said

    def _expect(self, ending: bytes, keys: bytes) -> None:
        """Read up to `ending` and no further, typing `keys` now and then."""
        heard, knock_at = b"", time.monotonic() + 2 * _KNOCK_S
        deadline = knock_at + _REPLY_S
        while not heard.endswith(ending):
            if time.monotonic() > deadline:
                raise TransportError
            if time.monotonic() > knock_at:
                knock_at += _KNOCK_S
                self._serial.write(keys)
            piece = self._transport.read_until(1, ending[-1:], timeout_overall=_KNOCK_S)
            heard = heard[-len(ending) :] + piece

    def _listen(self, seconds: float) -> bytes:
        heard = b""
        deadline = time.monotonic() + seconds
        while _RAW_PROMPT not in heard and _WAKING not in heard and time.monotonic() < deadline:
            time.sleep(0.01)
            heard += self.receive()
        return heard

    @contextmanager
    def _talking(self) -> Iterator[None]:
        # The causes are left out: mpremote's messages can quote what was sent, and so a key.
        try:
            yield
        except (TransportError, StructError):
            self._transport.in_raw_repl = False
            raise BoardError(
                f"{self.label}: the board stopped answering; it may have been reset. "
                "Check its power and try again."
            ) from None
        except OSError:
            self._transport.in_raw_repl = False
            raise BoardError(
                f"{self.label}: the port is gone. Check the cable and try again."
            ) from None
