"""One virtual board as the hub sees it: power, resets, sleep, the watchdog and the serial line."""

import json
import math
import os
import selectors
import time
from pathlib import Path
from typing import Any

from beliefmesh.virtual.air import Air
from beliefmesh.virtual.cable import Cable
from beliefmesh.virtual.chip import Chip
from beliefmesh.virtual.onboard import wire
from beliefmesh.virtual.sleep import DeepSleep
from beliefmesh.virtual.spec import BoardSpec

_INPUT_BUFFER_BYTES = 260  # an ESP32's
_UNPACED_BUFFER_BYTES = 8196
# The first bytes after a reset are garbage on many USB bridges.
_ROM_NOISE = b"\x00\xfe\x8c\xffets Jul 29 2019 12:21:46\r\n\r\nrst:%s,boot:0x13\r\n"
_ROM_CAUSES = {wire.PWRON_RESET: b"0x1", wire.DEEPSLEEP_RESET: b"0x5"}
_BLANK_FLASH = b"invalid header: 0xffffffff\r\n"


class Device:
    def __init__(
        self,
        index: int,
        spec: BoardSpec,
        folder: Path,
        interpreter: list[str],
        air: Air,
        selector: selectors.BaseSelector,
        paced: bool,
    ) -> None:
        self._index, self._spec, self._folder = index, spec, folder
        self._interpreter, self._air, self._selector = interpreter, air, selector
        self._buffer_bytes = _INPUT_BUFFER_BYTES if paced else _UNPACED_BUFFER_BYTES
        self._flash = folder / f"flash{index}"
        self._flash.mkdir()
        self._cable: Cable | None = None
        self._port = ""
        self._chip: Chip | None = None
        self._kept: dict[str, Any] = {}
        """What outlasts a soft reset."""
        self._registers = os.open(folder / f"registers{index}", os.O_RDWR | os.O_CREAT, 0o600)
        self.alarm_at = math.inf
        """When the watchdog bites, or the sleep timer runs out."""
        self._sleep: DeepSleep | None = None
        self._port_sleeps = False
        self._driven: dict[int, int] = {}
        self._lag_ms = self._wakes = self._flash_writes = 0

    @property
    def plugged(self) -> bool:
        return self._cable is not None

    def port(self) -> str:
        return self._port

    def pid(self) -> int | None:
        return self._chip.process.pid if self._chip and self._chip.process else None

    def asleep(self) -> bool:
        return self._sleep is not None

    def wakes(self) -> int:
        return self._wakes

    def flash_writes(self) -> int:
        self._read_reports()
        return self._flash_writes

    def replug(self) -> str:
        if not self._cable and not self._port_sleeps:
            self._open_port()
            self._hide_own_usb()
        self.power_on()
        return self._port

    def unplug(self, battery: bool) -> None:
        self._close_port()
        self._port_sleeps = False
        if not battery:
            self.power_off()

    def _open_port(self, name: str | None = None) -> None:
        self._cable = Cable(self._folder, name)
        self._port, self._port_sleeps = str(self._cable.port), False
        self._selector.register(self._cable.fd, selectors.EVENT_READ, self._from_host)

    def _close_port(self) -> None:
        if self._cable:
            self._selector.unregister(self._cable.fd)
            self._cable.pull()
            self._cable = None

    def _hide_own_usb(self) -> None:
        if self._sleep and self._cable and self._spec.own_usb:
            self._close_port()
            self._port_sleeps = True

    def drive(self, pin: int, level: int | None) -> None:
        self._driven.pop(pin, None)
        if level is not None:
            self._driven[pin] = level
        os.pwrite(self._registers, bytes([0 if level is None else level + 1]), wire.PINS_AT + pin)
        self._wake_on_pins()

    def power_on(self) -> None:
        if not self._chip and not self._sleep:
            self.reset()

    def power_off(self) -> None:
        if self._chip:
            self._selector.unregister(self._chip.output)
            self._selector.unregister(self._chip.reports)
            self._chip.stop()
        self._chip, self._sleep, self.alarm_at = None, None, math.inf
        self._air.tuned[self._index] = 0

    def reset(self, cause: int = wire.PWRON_RESET, wake_reason: int = 0) -> None:
        self.power_off()
        if self._port_sleeps:
            self._open_port(Path(self._port).name)
        kept = self._spec.has_rtc_memory if wake_reason else self._spec.keeps_rtc_memory
        if cause == wire.PWRON_RESET or not kept:
            os.pwrite(self._registers, bytes(2), wire.RTC_AT)
        self._kept = {"reset_at_ms": time.time_ns() // 1_000_000, "wake_reason": wake_reason}
        self.garble(_ROM_NOISE % _ROM_CAUSES.get(cause, b"0xc"))
        self._chip = Chip(self._registers)
        self._selector.register(self._chip.output, selectors.EVENT_READ, self._to_host)
        self._selector.register(self._chip.reports, selectors.EVENT_READ, self._read_reports)
        if self._spec.micropython:
            self._start(self._chip, cause, raw=False)
        else:
            self.garble(_BLANK_FLASH)
            self.alarm_at = time.monotonic() + 0.5

    def ring(self) -> None:
        if self._spec.micropython:
            self._read_reports()  # on a busy host, the feed may be waiting to be read
        if time.monotonic() < self.alarm_at:
            return
        if self._sleep:
            self._wake(self._sleep, wire.TIMER_WAKE)
        else:
            self.reset(wire.WDT_RESET)

    def _fall_asleep(self, sleep: DeepSleep) -> None:
        self.power_off()
        self._sleep, self.alarm_at = sleep, sleep.ends_at
        self._hide_own_usb()
        self._wake_on_pins()

    def _wake_on_pins(self) -> None:
        if self._sleep and (reason := self._sleep.pin_wake(self._driven)):
            self._wake(self._sleep, reason)

    def _wake(self, sleep: DeepSleep, reason: int) -> None:
        self._wakes += 1
        self._lag_ms += sleep.lag_ms()
        self.reset(wire.DEEPSLEEP_RESET, reason)

    def garble(self, noise: bytes) -> None:
        if self._cable:
            self._cable.write(noise)

    def deafen(self) -> None:
        self.tell([wire.pack(wire.DEAFEN)])

    def jam(self) -> None:
        self.tell([wire.pack(wire.JAM)])

    def tear(self) -> None:
        self.tell([wire.pack(wire.TEAR)])

    def tell(self, messages: list[bytes]) -> None:
        if self._chip:
            self._chip.tell(messages)

    def _start(self, chip: Chip, cause: int, raw: bool) -> None:
        self._air.tuned[self._index] = 0
        setup = {
            "mac": (self._spec.mac or b"").hex(),
            "flash": str(self._flash),
            "flash_bytes": self._spec.flash_bytes,
            "clock_ms": self._spec.clock_ms,
            "lag_ms": self._lag_ms,
            "release": self._spec.release,
            "chip": self._spec.chip,
            "max_tx_power": self._spec.max_tx_power,
            "input_bytes": self._buffer_bytes,
            "cause": cause,
            "raw": raw,
        }
        chip.start(self._interpreter, self._spec.heap_bytes, setup | self._kept)

    def _to_host(self, allowance: int) -> None:
        if self._chip:
            self.garble(self._chip.printed(allowance))

    def _from_host(self, allowance: int) -> None:
        keys = self._cable.read(allowance) if self._cable else b""
        if self._chip:
            self._chip.type(keys, self._buffer_bytes)

    def _read_reports(self, _: int = 0) -> None:
        chip = self._chip
        if not chip:
            return
        for kind, mac, body in list(chip.messages()):
            if kind == wire.FRAME:
                self._air.send(self._index, mac, body)
            elif kind == wire.TUNE:
                self._air.tuned[self._index] = body[0]
            elif kind == wire.FEED:
                self.alarm_at = time.monotonic() + int(body) / 1000
            elif kind == wire.KEEP:
                self._kept |= json.loads(body)
            elif kind == wire.SOFT_REBOOT:
                self._start(chip, wire.SOFT_RESET, raw=bool(body[0]))
            elif kind == wire.HARD_REBOOT:
                self.garble(chip.printed(1 << 16))
                self.reset(wire.HARD_RESET)
            elif kind == wire.DEEP_SLEEP:
                self.garble(chip.printed(1 << 16))
                self._fall_asleep(DeepSleep(body, self._spec))
            elif kind == wire.FLASH_WRITE:
                self._flash_writes += 1
