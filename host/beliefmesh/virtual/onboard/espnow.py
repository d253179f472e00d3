"""ESP-NOW version 1 over the hub's air, with the limits and errors of the ESP32's module."""

import time

import clock
import network
import pins
import wire
from native import positional

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_DATA_LEN = 250
ADDR_LEN = 6
KEY_LEN = 16
MAX_TOTAL_PEER_NUM = 20
MAX_ENCRYPT_PEER_NUM = 6

_PACKET_OVERHEAD = 14  # of each frame in the receive buffer
_PACKET_HEADER = _PACKET_OVERHEAD - ADDR_LEN
_SEND_QUEUE = 12  # Wi-Fi transmit buffers, on the chip that has the fewest
_SEND_TIMEOUT_MS = 2000  # how long `send` blocks on a full queue before it raises
_ERRORS = ("NOT_INIT", "ARG", "NO_MEM", "FULL", "NOT_FOUND", "INTERNAL", "EXIST", "IF")


def _error(name: str) -> OSError:
    return OSError(-0x3065 - _ERRORS.index(name), "ESP_ERR_ESPNOW_" + name)


def _address(mac: bytes) -> bytes:
    if len(mac) != ADDR_LEN:
        raise ValueError("invalid buffer length")
    return bytes(mac)


class _PeersTable(dict):  # type: ignore[type-arg]
    """The real table is a fixed dict, which only the driver writes to and which only grows."""

    def _note(self, mac: bytes, rssi: int) -> None:
        super().__setitem__(mac, [rssi, clock.ticks_ms()])

    def _refuse(self, *_: object) -> None:
        raise TypeError

    clear = pop = popitem = update = setdefault = _refuse  # type: ignore[assignment]
    __setitem__ = __delitem__ = _refuse


class _ESPNow:
    def __init__(self) -> None:
        self.peers_table = _PeersTable()
        self._config = {"rxbuf": 528, "timeout_ms": 300_000}
        self._data: list[Any] = [None, bytearray()]
        self._stats = [0, 0, 0, 0, 0]
        self._active = False
        self._clear()

    def _clear(self) -> None:
        self._peers: list[bytes] = []
        self._queue: list[tuple[bytes, bytes, int]] = []
        self._room = self._config["rxbuf"]
        self._deaf = self._jammed = self._torn = False
        self._astray = 0  # bytes at the head of the buffer that are the rest of a frame
        self._stats[0] = self._stats[1]

    @positional
    def active(self, flag: "bool | None" = None) -> bool:
        if flag is not None and bool(flag) != self._active:
            if flag and not any(network.state["active"]):
                raise _error("INTERNAL")
            self._active = False
            self._fetch()
            self._clear()
            self._active = bool(flag)
            network.listen(self._active)
        return self._active

    def config(self, *names: str, **values: int) -> "int | None":
        for key in names or values:
            if key not in self._config:
                raise ValueError("unknown config param")
        self._config.update(values)
        return self._config[names[0]] if names else None

    def stats(self) -> "tuple[int, ...]":
        return tuple(self._stats)

    @positional
    def add_peer(self, mac: bytes) -> None:
        self._require_active()
        if _address(mac) in self._peers:
            raise _error("EXIST")
        if len(self._peers) == MAX_TOTAL_PEER_NUM:
            raise _error("FULL")
        self._peers.append(bytes(mac))

    @positional
    def del_peer(self, mac: bytes) -> None:
        self._peers.remove(self._peer(mac))

    def peer_count(self) -> "tuple[int, int]":
        self._require_active()
        return len(self._peers), 0

    @positional
    def send(self, mac: bytes, message: bytes, sync: bool = True) -> bool:
        """The air sends no acknowledgements, so a synchronous send reports success too."""
        mac = self._peer(mac)
        message = message.encode() if isinstance(message, str) else bytes(message)
        if not 0 < len(message) <= MAX_DATA_LEN:
            raise _error("ARG")
        if not network.state["active"][network.STA_IF]:
            raise _error("IF")
        if self._stats[0] - self._stats[1] >= _SEND_QUEUE:
            time.sleep_ms(_SEND_TIMEOUT_MS)
            raise _error("NO_MEM")
        self._stats[0] += 1
        if not self._jammed:
            self._stats[1] += 1
            if network.state["txpower"] <= pins.setup["max_tx_power"]:
                pins.report(wire.FRAME, message, mac)
        elif sync:
            raise OSError(116, "ETIMEDOUT")
        return True

    def any(self) -> bool:
        self._require_active()
        self._fetch()
        return bool(self._queue)

    def irecv(self, timeout_ms: "int | None" = None) -> "list[Any] | tuple[None, None]":
        if self._astray < _PACKET_HEADER and not self._queue and not self._wait(timeout_ms):
            return (None, None)
        if self._astray or self._torn or len(self._queue[0][1]) > MAX_DATA_LEN:
            self._misread()
        mac, frame, rssi = self._queue.pop(0)
        self._room += _PACKET_OVERHEAD + len(frame)
        self.peers_table._note(mac, rssi)
        data = self._data
        data[0] = mac
        data[1][:] = frame  # the same buffer each time, as on a board
        return data

    def recv(self, timeout_ms: "int | None" = None) -> "list[bytes] | tuple[None, None]":
        mac, frame = self.irecv(timeout_ms)
        return (None, None) if mac is None else [mac, bytes(frame or b"")]

    def _misread(self) -> None:
        """Up to MicroPython 1.28, a failed read takes a header's bytes and leaves the rest.

        The next is in step again only if a frame happens to start where it begins.
        """
        self._torn = False
        if self._astray < _PACKET_HEADER:
            self._astray += _PACKET_OVERHEAD + len(self._queue.pop(0)[1])
        self._astray -= _PACKET_HEADER
        self._room += _PACKET_HEADER
        if (pins.setup["release"] or [1, 28]) > [1, 28]:  # later ones empty the buffer
            self._queue, self._astray, self._room = [], 0, self._config["rxbuf"]
        raise ValueError("ESPNow.recv(): buffer error")

    def _wait(self, timeout_ms: "int | None") -> bool:
        if timeout_ms is None:
            timeout_ms = self._config["timeout_ms"]
        started = clock.ticks_ms()
        while not self.any():
            left = timeout_ms - clock.ticks_diff(clock.ticks_ms(), started)
            if timeout_ms >= 0 and left <= 0:
                return False
            pins.wait(left)
        return True

    def _fetch(self) -> None:
        """Move what has arrived into the receive buffer, as far as it fits."""
        while header := pins.inbox.read(wire.HEADER_BYTES):
            kind, length, mac, rssi = wire.unpack(header)
            if kind != wire.FRAME:
                self._deaf |= kind == wire.DEAFEN
                self._jammed |= kind == wire.JAM
                self._torn |= kind == wire.TEAR
                continue
            frame = pins.inbox.read(length)
            dozing = network.state["pm"] and clock.ticks_ms() % 200 < 100
            if self._deaf or dozing or not self._active:
                continue
            if _PACKET_OVERHEAD + length >= self._room:
                self._stats[4] += 1
            else:
                self._stats[3] += 1
                self._room -= _PACKET_OVERHEAD + length
                self._queue.append((mac, frame, rssi))

    def _peer(self, mac: bytes) -> bytes:
        self._require_active()
        if _address(mac) not in self._peers:
            raise _error("NOT_FOUND")
        return bytes(mac)

    def _require_active(self) -> None:
        if not self._active:
            raise _error("NOT_INIT")


_singleton = _ESPNow()


def ESPNow() -> _ESPNow:
    return _singleton
