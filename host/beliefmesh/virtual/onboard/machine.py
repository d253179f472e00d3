"""The parts of an ESP32's `machine` that a virtual board has."""

import json
import sys

import gpio
import pins
import wire
from gpio import DEEPSLEEP, Pin  # noqa: F401
from native import positional
from wire import DEEPSLEEP_RESET, HARD_RESET, PWRON_RESET, SOFT_RESET, WDT_RESET  # noqa: F401

PIN_WAKE = EXT0_WAKE = wire.EXT0_WAKE
EXT1_WAKE, TIMER_WAKE = wire.EXT1_WAKE, wire.TIMER_WAKE
_RTC_BYTES = 2048
_SLOW_MHZ = (20, 40, 80, 160)
_MHZ = {"ESP32-C2": (80, 120), "ESP32-C3": _SLOW_MHZ, "ESP32-C6": _SLOW_MHZ}.get(
    pins.setup["chip"], (20, 40, 80, 160, 240)
)


@positional
def freq(hertz: "int | None" = None) -> "int | None":
    """Only remembered, until a hard reset. A virtual board runs as fast as its host."""
    if hertz is None:
        return int(pins.setup.get("mhz", min(_MHZ[-1], 160))) * 1_000_000
    if hertz // 1_000_000 not in _MHZ:
        raise ValueError("frequency must be one of %s MHz" % (_MHZ,))
    pins.keep("mhz", hertz // 1_000_000)
    return None


def unique_id() -> bytes:
    return bytes.fromhex(pins.setup["mac"])


def reset_cause() -> int:
    return int(pins.setup["cause"])


def wake_reason() -> int:
    return int(pins.setup["wake_reason"])


@positional
def deepsleep(ms: "int | None" = None) -> None:
    """With no time, only a pin or a reset ends it."""
    if ms is not None and not isinstance(ms, int):
        raise TypeError("can't convert %s to int" % type(ms).__name__)
    if ms is not None and not -(1 << 31) <= ms < 1 << 31:
        raise OverflowError("overflow converting long int to machine word")
    gpio.check_armed()
    timer = None if ms is None or ms < 0 else ms  # taken as unsigned, that is for ever
    request = json.dumps([timer, list(gpio.armed.items()), list(gpio.resting.items())])
    pins.reboot(wire.DEEP_SLEEP, request.encode())


def reset() -> None:
    pins.reboot(wire.HARD_REBOOT)


def soft_reset() -> None:
    sys.exit()


class WDT:
    """As on an ESP32, there is one. It cannot be stopped, but making it again sets its timeout."""

    _timeout = b""

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if id != 0 or timeout <= 0:
            raise ValueError("WDT timeout too short" if id == 0 else "")
        if pins.setup["chip"] == "ESP32-C2":  # its timer takes microseconds, worked out in 32 bits
            timeout = timeout * 1000 % (1 << 32) // 1000
        WDT._timeout = str(timeout).encode()
        self.feed()

    def feed(self) -> None:
        pins.report(wire.FEED, WDT._timeout)


class RTC:
    @positional
    def memory(self, data: "bytes | None" = None) -> "bytes | None":
        """Bytes that outlast a soft reset, and on most boards all else but a power cut."""
        registers = pins.registers
        registers.seek(wire.RTC_AT)
        if data is None:
            return bytes(registers.read(int.from_bytes(registers.read(2), "little")))
        if len(data) > _RTC_BYTES:
            raise ValueError("buffer too long")
        registers.write(len(data).to_bytes(2, "little") + data)
        return None
