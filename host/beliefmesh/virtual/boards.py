"""The handle on a set of virtual boards. The boards themselves live under the hub process."""

import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Self

from beliefmesh.errors import InputError
from beliefmesh.virtual.air import Channel, Desk
from beliefmesh.virtual.interpreter import HOW_TO_GET_ONE, find_interpreter
from beliefmesh.virtual.onboard.wire import PIN_COUNT
from beliefmesh.virtual.spec import BoardSpec


class VirtualBoards:
    """Boards that are powered and plugged in until `close`, with empty flash.

        with VirtualBoards(3) as boards:
            install(...boards.ports...)
            boards[0].power_off()

    `channel` says who hears whom, by index; by default all hear all, as on a desk. With
    `paced=False` the serial lines run as fast as they can, and not at 115,200 baud.
    """

    def __init__(
        self,
        boards: int | Sequence[BoardSpec],
        *,
        channel: Channel | None = None,
        paced: bool = True,
    ) -> None:
        interpreter = find_interpreter()
        if interpreter is None:
            raise InputError(
                f"virtual boards need the MicroPython unix port. {HOW_TO_GET_ONE}. "
                "Without it, use `beliefmesh simulate`"
            )
        specs = [BoardSpec()] * boards if isinstance(boards, int) else boards
        macs = [spec.mac or b"\x02" + n.to_bytes(5, "big") for n, spec in enumerate(specs, 1)]
        specs = [replace(spec, mac=mac) for spec, mac in zip(specs, macs, strict=True)]
        _allow_many_files()
        self._lock = threading.Lock()
        self.folder = Path(tempfile.mkdtemp(prefix="beliefmesh-"))
        ours, theirs = socket.socketpair()
        with theirs:
            # In its own session, so that a Ctrl-C meant for the host leaves time to stop in order.
            # The hub ends the boards when this socket closes, however the host ends.
            self._hub = subprocess.Popen(
                [sys.executable, "-P", "-m", "beliefmesh.virtual.hub", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._control = Connection(ours.detach())
        try:
            self._ask(self.folder, interpreter, specs, channel or Desk(len(specs)), paced)
        except BaseException:
            self.close()
            raise
        self._boards = [VirtualBoard(self, index, mac) for index, mac in enumerate(macs)]

    @property
    def ports(self) -> list[str]:
        """The ports of the boards that are plugged in, in the order of the boards."""
        return list(self._ask(None, "ports"))

    def restart_clock(self) -> None:
        """Make this moment second 0 for the channel."""
        self._ask(None, "restart_clock")

    def inject(self, mac: bytes, frame: bytes) -> None:
        """Let every board hear a frame from a sender that is none of them."""
        self._ask(None, "inject", mac, frame)

    def close(self) -> None:
        """End all processes, and delete the boards' flash."""
        self._control.close()
        self._hub.wait()
        shutil.rmtree(self.folder, ignore_errors=True)  # a hub that was killed has left it

    def _ask(self, *request: Any) -> Any:
        with self._lock:
            try:
                self._control.send(request)
                answer = self._control.recv()
            except (EOFError, OSError):
                raise InputError("the process behind the virtual boards has ended") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def __getitem__(self, index: int) -> "VirtualBoard":
        return self._boards[index]

    def __iter__(self) -> Iterator["VirtualBoard"]:
        return iter(self._boards)

    def __len__(self) -> int:
        return len(self._boards)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class VirtualBoard:
    """What a hand can do to one board, and the faults that it can be given."""

    def __init__(self, boards: VirtualBoards, index: int, mac: bytes) -> None:
        self._boards, self._index = boards, index
        self.mac = mac
        self.flash = boards.folder / f"flash{index}"
        """The folder that the board sees as `/`."""

    @property
    def port(self) -> str:
        """The name that the port has, or last had."""
        return str(self._do("port"))

    @property
    def pid(self) -> int | None:
        """The MicroPython process. Each reset and each wake starts a new one."""
        pid: int | None = self._do("pid")
        return pid

    @property
    def asleep(self) -> bool:
        """Whether it is in deep sleep."""
        return bool(self._do("asleep"))

    @property
    def wakes(self) -> int:
        """How many deep sleeps its timer or a pin has ended."""
        return int(self._do("wakes"))

    @property
    def flash_writes(self) -> int:
        """How often its code has written to a file, opened one for that, or changed a folder."""
        return int(self._do("flash_writes"))

    def drive(self, pin: int, level: int | None) -> None:
        """Hold a pin low or high, as a button does. None lets go of it."""
        if not isinstance(pin, int) or not 0 <= pin < PIN_COUNT:
            raise InputError(f"pin {pin!r}: a virtual board has pins 0 to {PIN_COUNT - 1}")
        self._do("drive", pin, None if level is None else int(bool(level)))

    def power_off(self) -> None:
        """Cut the chip's power at once. The port stays."""
        self._do("power_off")

    def power_on(self) -> None:
        self._do("power_on")

    def reset(self) -> None:
        """Press the reset button, which an ESP32 takes for a power-on."""
        self._do("reset")

    def unplug(self, *, battery: bool = False) -> None:
        """Pull the cable. The port vanishes, and the board stops unless it has a battery."""
        self._do("unplug", battery)

    def replug(self) -> str:
        """Put the cable back. Returns the port, which has a new name."""
        return str(self._do("replug"))

    def garble(self, noise: bytes) -> None:
        """Put stray bytes on the line to the host."""
        self._do("garble", noise)

    def deafen(self) -> None:
        """Stop the receiver without any error, until ESP-NOW is restarted."""
        self._do("deafen")

    def jam(self) -> None:
        """Stop the send queue from draining, until ESP-NOW is restarted."""
        self._do("jam")

    def tear(self) -> None:
        """Let the next frame be read while half written, which puts the buffer out of step."""
        self._do("tear")

    def _do(self, action: str, *arguments: Any) -> Any:
        return self._boards._ask(self._index, action, *arguments)


def _allow_many_files() -> None:
    import resource

    # A board takes eleven descriptors in the hub and six here, and macOS starts with 256.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 10_240 if hard == resource.RLIM_INFINITY else min(hard, 10_240)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
