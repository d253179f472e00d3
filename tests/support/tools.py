"""Programs that some tests need, and that CI must have."""

import os
import shutil

import pytest

from tools.rig import micropython32


def require_tool(*names):
    """The path of the first of these that is on PATH."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        give_up(f"needs {names[0]}")
    return found


def require_micropython32():
    """The command that starts a 32-bit MicroPython."""
    if not micropython32.is_fetched():
        give_up("needs `make micropython32`")
    return micropython32.INTERPRETER


def give_up(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
