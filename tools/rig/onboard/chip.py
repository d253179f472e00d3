"""Runs on MicroPython: boots the firmware on stand-ins for an ESP32's modules.

The radio and the clock are at the other end of two pipes, in tools/rig/remote_board.py. Nothing
here allocates once the firmware runs, save what ESP-NOW itself would, so the collector sees the
firmware's work alone. Each call to the host starts with `getenv`, at which callgrind writes down
its count, and ends with `unsetenv`, at which it starts again from zero.
"""

import binascii
import gc
import io
import os
import struct
import sys
import time

import uctypes
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

RADIO_ON, RECEIVE, SEND, SLEEP, DEEP_SLEEP, STOP = b"ORSWZX"
FRAME, UPDATE, RECORD, DONE, NOTHING, COLLECT = b"FULDNC"
_STOP_COUNT, _START_COUNT = os.getenv, os.unsetenv
# asyncio's C half stamps a task that is ready with the real time, which must not lie ahead.
_EPOCH = time.ticks_ms() + 3600000  # type: ignore[operator]
_LENGTH_AT = 8  # in a bytearray's own struct


class Host:
    def __init__(self, requests: int, replies: int, weighing: bool) -> None:
        self.requests = open(requests, "wb")  # noqa: SIM115
        self.replies = open(replies, "rb")  # noqa: SIM115
        self.request = bytearray(3)  # what, and a number
        # Keys typed or STOP, the time (3), and of a frame: sender's number and MAC, -RSSI, length.
        self.reply = bytearray(13)
        self.clock = io.BytesIO()  # its `tell` is native code, as `ticks_ms` is
        self.weighing = weighing
        self.own = self.peak = 0  # bytes of heap: this module's, and the firmware's
        self.typed = 0  # bytes that wait on the console
        self.rtc = binascii.unhexlify(sys.argv[6])  # empty unless this is a wake

    def ask(self, what: int, number: int = 0, to: bytes = b"", frame: bytes = b"") -> None:
        request, reply = self.request, self.reply
        self.weigh()
        request[0] = what
        request[1] = number >> 8
        request[2] = number & 0xFF
        self.requests.write(request)
        if frame:
            self.requests.write(to)
            self.requests.write(frame)
        self.replies.readinto(reply)
        self.clock.seek(_EPOCH + (reply[1] << 16 | reply[2] << 8 | reply[3]))
        self.typed += reply[0]
        if reply[0] == STOP:  # the host ends the process once it has read this
            last = self.own, self.peak, self.alive(), binascii.hexlify(self.rtc)
            self.requests.write(b"%d %d %d %s\n" % last)
            self.replies.read()

    def weigh(self) -> None:
        """There can be no new peak while even the garbage would fit under the old one."""
        if self.weighing and gc.mem_alloc() - self.own > self.peak:
            self.peak = max(self.peak, self.alive())

    def alive(self) -> int:
        gc.collect()
        return int(gc.mem_alloc() - self.own)


host = Host(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "weigh")


def crc32(data: bytes, start: int = 0) -> int:
    """A record's checksum is taken while all its pieces are on the heap."""
    host.weigh()
    return int(binascii.crc32(data, start))


class Anything:
    """Stands for a part of the chip that has no bearing on the figures."""

    STA_IF = AP_IF = PM_NONE = POLLIN = POLLOUT = PWRON_RESET = HEAP_DATA = 0
    WDT_RESET, HARD_RESET, SOFT_RESET, DEEPSLEEP_RESET = 1, 2, 3, 4

    def __init__(self, *_: object, timeout: int = 0) -> None:
        pass

    def nothing(self, first: object = None, second: object = None) -> int:
        return 0

    active = feed = freq = add_peer = del_peer = nothing

    def config(self, name: str = "", **_: object) -> bytes:
        return binascii.unhexlify(sys.argv[4])

    def memory(self, data: "bytes | None" = None) -> bytes:
        if data is not None:
            host.rtc = data
        return host.rtc

    def reset_cause(self) -> int:
        return self.DEEPSLEEP_RESET if sys.argv[6] else self.PWRON_RESET

    def reset(self) -> None:
        sys.exit(1)

    def deepsleep(self, ms: int) -> None:
        _STOP_COUNT("")
        host.ask(DEEP_SLEEP, ms // 1000)

    def idf_heap_info(self, _: int) -> "list[tuple[int, int, int, int]]":
        return [(0, 0, 0, 0)]  # the heap is at its full size from the start


class Poll:
    """The console's, or else asyncio's, which only sleeps in it."""

    is_console = False

    def register(self, stream: object, events: int) -> None:
        self.is_console = True

    def ipoll(self, timeout_ms: int) -> "tuple[bool, ...]":
        if host.typed and self.is_console:
            host.typed -= 1
            return (True,)
        if timeout_ms:
            _STOP_COUNT("")
            host.ask(SLEEP, min(timeout_ms, 0xFFFF))
            _START_COUNT("-")
        return ()


class ESPNow(Anything):
    def __init__(self) -> None:
        self.peers_table: dict[bytes, list[int]] = {}
        self.macs: list[Any] = [None] * 256
        self.frame = bytearray(250)
        self.data: list[Any] = [None, self.frame]
        self.none = (None, None)
        # The real module sets the length of its one buffer in place, which Python cannot.
        (address,) = struct.unpack("I", struct.pack("O", self.frame))
        self.length = uctypes.bytearray_at(address + _LENGTH_AT, 1)
        self.counts = [0] * 5

    def config(self, rxbuf: int) -> None:  # type: ignore[override]
        mark(NOTHING)  # so that the host can tell what a mark itself costs
        mark(RADIO_ON)
        if "beliefmesh_node.linked" in sys.modules and not hasattr(self, "buffer"):
            announce_work()  # the node is loaded, and has yet to make its station
        self.buffer = bytearray(rxbuf)

    def stats(self) -> "tuple[int, ...]":
        return tuple(self.counts)

    def send(self, to: bytes, frame: bytes, sync: bool) -> None:
        _STOP_COUNT("")
        host.ask(SEND, len(frame), to, frame)
        _START_COUNT("-")

    def irecv(self, timeout_ms: int) -> "Any":
        _STOP_COUNT("")
        host.ask(RECEIVE, timeout_ms)
        found = self.take() if host.reply[12] else self.none
        _START_COUNT("-")
        return found

    def take(self) -> "list[Any]":
        reply = host.reply
        mac = self.macs[reply[4]]
        if not mac:
            mac = self.macs[reply[4]] = bytes(reply[5:11])
            self.peers_table[mac] = [0, 0]
        self.peers_table[mac][0] = -reply[11]
        self.length[0] = reply[12]
        host.replies.readinto(self.frame)
        self.counts[3] += 1
        self.data[0] = mac
        return self.data


def announce_work() -> None:
    """Have the station tell the host when it starts and ends on a frame, an update or a record."""
    node = sys.modules["beliefmesh_node.linked"]
    receive, tick = node.Station.receive, node.Station.tick
    write_due = node.Journal.write_due

    def timed_receive(self: object, now: int, mac: bytes, frame: bytes, rssi: int) -> None:
        mark(FRAME)
        receive(self, now, mac, frame, rssi)
        mark(DONE)

    def timed_tick(self: object, now: int) -> object:
        mark(UPDATE)
        sent = tick(self, now)
        mark(DONE)
        return sent

    def timed_write(self: object, now: int) -> None:
        mark(RECORD)
        write_due(self, now)
        mark(DONE)

    node.Station.receive, node.Station.tick = timed_receive, timed_tick
    node.Journal.write_due = timed_write


def mark(what: int) -> None:
    _STOP_COUNT("")
    host.ask(what)
    _START_COUNT("-")


def time_ns() -> int:
    return int(host.clock.tell() - _EPOCH) * 1000000


def collect() -> None:
    mark(COLLECT)
    gc.collect()


def overlay(module: object, **replaced: object) -> "Any":
    copy = Anything()
    for name in dir(module):
        if not name.startswith("__"):
            setattr(copy, name, getattr(module, name))
    for name, value in replaced.items():
        setattr(copy, name, value)
    return copy


radio = ESPNow()
for _name in ("machine", "network", "select", "esp32"):
    sys.modules[_name] = overlay(None, RTC=Anything, WDT=Anything, WLAN=Anything, poll=Poll)
sys.modules["espnow"] = overlay(None, ESPNow=lambda: radio)
sys.modules["time"] = overlay(time, ticks_ms=host.clock.tell, time_ns=time_ns)
sys.modules["gc"] = overlay(gc, collect=collect)
if host.weighing:
    sys.modules["binascii"] = overlay(binascii, crc32=crc32)
vfs.umount("/")
vfs.mount(vfs.VfsPosix(sys.argv[5]), "/")  # type: ignore[attr-defined]
sys.path[:] = [".frozen", "/lib"]
mark(DONE)  # which sets the clock
gc.collect()
host.own = gc.mem_alloc()
_START_COUNT("-")
