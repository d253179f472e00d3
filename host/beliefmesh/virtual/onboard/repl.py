"""A board's start-up and its REPLs, which the unix port lacks: friendly, raw and raw paste."""

import os
import struct
import sys

import pins
import wire

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D, _CTRL_E = b"\x01", b"\x02", b"\x03", b"\x04", b"\x05"
_WINDOW = (pins.setup["input_bytes"] - 4) // 2  # two windows fit the input buffer

_write = sys.stdout.buffer.write
_globals = {"__name__": "__main__"}
_raw = pins.setup["raw"]


def run() -> None:
    for script in ("boot.py",) if _raw else ("boot.py", "main.py"):
        if script in os.listdir("/"):
            with open(script) as file:
                source = file.read()
            if not _execute(source, script, "exec"):
                break
    while True:
        try:
            if _raw:
                _raw_repl()
            else:
                _friendly_repl()
        except KeyboardInterrupt:
            pass  # it was meant for code that has just ended


def _read_key() -> bytes:
    key: bytes = sys.stdin.buffer.read(1)
    if not key:
        sys.exit()  # the hub is gone
    return key


def _execute(source: "str | bytes", name: str, mode: str, end: bytes = b"") -> bool:
    """Returns whether the code ran to its end."""
    try:
        try:
            code = compile(source, name, mode)
            pins.kbd_intr(3)
            exec(code, _globals)
        finally:
            pins.kbd_intr(-1)
        _write(end + end)
        return True
    except SystemExit:
        _write(end + end)
        _soft_reboot()
    except BaseException as problem:
        _write(end)
        sys.print_exception(problem)
        _write(end)
    return False


def _soft_reboot() -> None:
    _write(b"MPY: soft reboot\n")
    pins.reboot(wire.SOFT_REBOOT, bytes([_raw]))


def _friendly_repl() -> None:
    """One line at a time, with no editing but backspace."""
    global _raw
    _write(sys.version.split("; ")[1].encode() + b"; virtual board\n>>> ")
    line = b""
    while True:
        key = _read_key()
        if key in (_CTRL_A, _CTRL_B):
            _raw = key == _CTRL_A
            _write(b"\n")
            return
        if key == _CTRL_D and not line:
            _write(b"\n")
            _soft_reboot()
        elif key in (b"\r", _CTRL_C):
            _write(b"\n")
            if line and key != _CTRL_C:
                _execute(line, "<stdin>", "single")
            line = b""
            _write(b">>> ")
        elif key in (b"\x08", b"\x7f"):
            _write(b"\x08 \x08" if line else b"")
            line = line[:-1]
        elif key >= b" ":
            line += key
            _write(key)


def _raw_repl() -> None:
    global _raw
    _write(b"raw REPL; CTRL-B to exit\n>")
    line = bytearray()
    while True:
        key = _read_key()
        if key == _CTRL_A and line == _CTRL_E + b"A":
            _raw_paste()
        elif key in (_CTRL_A, _CTRL_B):
            _raw = key == _CTRL_A
            _write(b"" if _raw else b"\n")
            return
        elif key == _CTRL_D:
            _write(b"OK")
            if not line:
                _write(b"\n")
                _soft_reboot()
            _execute(bytes(line), "<stdin>", "exec", _CTRL_D)
        else:
            line = bytearray() if key == _CTRL_C else line
            line.extend(b"" if key == _CTRL_C else key)
            continue
        line = bytearray()
        _write(b">")


def _raw_paste() -> None:
    _write(b"R\x01" + struct.pack("<H", _WINDOW) + _CTRL_A)
    source = bytearray()
    while True:
        key = _read_key()
        if key in (_CTRL_C, _CTRL_D):
            _write(_CTRL_D)
            code = bytes(source) if key == _CTRL_D else "raise KeyboardInterrupt"
            _execute(code, "<stdin>", "exec", _CTRL_D)
            return
        source.extend(key)
        if len(source) % _WINDOW == 0:
            _write(_CTRL_A)
