"""Which serial ports to open: those that the user names, or else those with a known USB id.

Opening a port can reset what is behind it, and a probe sends it Ctrl-C, so no other is touched.
"""

import os
import re
from collections.abc import Sequence

from serial.tools import list_ports

from beliefmesh.boards.serial.problems import NO_PORT_ASLEEP
from beliefmesh.errors import InputError

_ESPRESSIF = 0x303A  # the chips' own USB, under many product ids
_ARDUINO = 0x2341
_KNOWN_IDS = frozenset(
    {
        (0x10C4, 0xEA60),  # Silicon Labs CP2102, CP2104
        (0x1A86, 0x7522),  # WCH CH340K
        (0x1A86, 0x7523),  # WCH CH340
        (0x1A86, 0x55D3),  # WCH CH343
        (0x1A86, 0x55D4),  # WCH CH9102
        (0x0403, 0x6001),  # FTDI FT232R
        (0x0403, 0x6015),  # FTDI FT231X
        (_ARDUINO, 0x056B),  # Arduino Nano ESP32, running MicroPython
    }
)


def known_ports() -> list[str]:
    """The attached ports whose USB id is usual on an ESP32 board. Opens none; may be empty."""
    return sorted(
        (
            port.device
            for port in list_ports.comports()
            if port.vid == _ESPRESSIF or (port.vid, port.pid) in _KNOWN_IDS
        ),
        key=natural_order,
    )


def is_own_usb(port: str) -> bool:
    """Whether this is known to be the chip's own USB, with no bridge between."""
    own = (each.device for each in list_ports.comports() if each.vid in (_ESPRESSIF, _ARDUINO))
    return os.path.realpath(port) in map(os.path.realpath, own)


def choose_ports(named: Sequence[str] | None) -> list[str]:
    """The ports that --port names, or else the known ones. Never empty."""
    if named:
        _refuse_repeats(named)
        return list(named)
    if ports := known_ports():
        return ports
    others = sorted((port.device for port in list_ports.comports() if port.vid), key=natural_order)
    left_alone = f" ({', '.join(others)}: other USB ids, left alone)" if others else ""
    raise InputError(
        f"no board found{left_alone}. Plug one in with a cable that carries data, "
        f"or name its port with --port. {NO_PORT_ASLEEP}"
    )


def natural_order(text: str) -> list[str | int]:
    """A sort key under which COM9 comes before COM10."""
    parts = re.split(r"([0-9]+)", text)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _refuse_repeats(ports: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for port in ports:
        if not port.strip():
            raise InputError("--port: the name is empty")
        device = os.path.realpath(port) if os.path.islink(port) else os.path.normcase(port)
        if device in seen:
            spelling = "" if seen[device] == port else f", first as {seen[device]}"
            raise InputError(f"--port {port}: named twice{spelling}")
        seen[device] = port
