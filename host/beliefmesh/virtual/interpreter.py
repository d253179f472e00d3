"""Finds the MicroPython unix port."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

# The wheel's interpreter is an extension module. Without `site` it starts in a third of the time.
_LAUNCH = (
    "import sys; sys.path.append(sys.argv.pop(1)); import micropython_unix; "
    "sys.exit(micropython_unix.main())"
)

HOW_TO_GET_ONE = (
    "On Linux or macOS, put `micropython` 1.23 or later on PATH: `sudo apt install micropython` on "
    "Debian 13 or its Raspberry Pi OS, or else build ports/unix from MicroPython's source"
)


def find_interpreter() -> list[str] | None:
    """The command that starts MicroPython, or None where virtual boards cannot run."""
    if os.name != "posix":
        return None
    wheel = importlib.util.find_spec("micropython_unix")
    if wheel and wheel.origin:
        return [sys.executable, "-I", "-S", "-c", _LAUNCH, str(Path(wheel.origin).parent)]
    program = shutil.which("micropython")
    return [program] if program else None
