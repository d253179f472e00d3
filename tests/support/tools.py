"""Programs that some tests need, and that CI must have."""

import os
import shutil

import pytest


def require_tool(*names):
    """The path of the first of these that is on PATH."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {names[0]}")
    return found
