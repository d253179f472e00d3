"""Turns the MicroPython unix port into a board: its flash, its clock and its REPL."""

# asyncio's C half reads the real clock, so it is imported before `time` is replaced.
import asyncio  # noqa: F401
import gc
import json
import os
import sys
import time

import clock
import esp32
import espnow  # noqa: F401
import flash
import machine  # noqa: F401
import micropython
import network  # noqa: F401
import pins
import repl
import vfs


class _Overlay:
    """Takes the place of a built-in module, with some of its names replaced."""

    def __init__(self, module_name: str, module: object, **replaced: object) -> None:
        sys.modules[module_name] = self  # type: ignore[assignment]
        for name in dir(module):
            if not name.startswith("__"):
                setattr(self, name, replaced.get(name, getattr(module, name)))


_Overlay("gc", gc, mem_free=esp32._mem_free)
_Overlay("micropython", micropython, kbd_intr=pins.kbd_intr)
_Overlay(
    "time",
    time,
    ticks_ms=clock.ticks_ms,
    ticks_add=clock.ticks_add,
    ticks_diff=clock.ticks_diff,
    time=clock.time_s,
    time_ns=clock.time_ns,
)
if pins.setup["release"]:
    import floats

    _Overlay("json", json, dumps=floats.dumps)
    del sys.modules["floats"]
for _name in ("clock", "flash", "gpio", "native", "pins", "repl", "wire"):
    del sys.modules[_name]  # these names are free for the user's modules

vfs.umount("/")
vfs.mount(flash.Flash(pins.setup["flash"], pins.setup["flash_bytes"]), "/")
os.chdir("/")
sys.path[:] = ["", ".frozen", "/lib"]
gc.collect()
repl.run()
