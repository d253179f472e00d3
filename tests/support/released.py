"""The released firmware in tests, which skip outside CI where git history lacks it.

network = Mixed(site, Scenario(), released={0, 2})     # in the simulator
start_with(board, settings, firmware=firmware_files()) # on a virtual board
"""

import pickle
import subprocess
import sys
from functools import cache

from tests.support.networks import Numbered
from tests.support.tools import give_up
from tools import released
from tools.released import is_released, known_settings

__all__ = ["Mixed", "firmware_files", "is_released", "known_settings"]

_BUILD = """
import pickle, sys
sys.path[:0] = ["host", "shared", "firmware"]
from beliefmesh.boards import firmware
sys.stdout.buffer.write(pickle.dumps(firmware.firmware_files(firmware.BYTECODE)))
"""


def checkout():
    try:
        return released.checkout()
    except released.NoRelease as problem:
        give_up(str(problem))


@cache
def firmware_files():
    """What the release's own host installs: the contents by their place on a board."""
    built = subprocess.run(
        [sys.executable, "-c", _BUILD], cwd=checkout(), stdout=subprocess.PIPE, check=True
    )
    return pickle.loads(built.stdout)


class Mixed(released.WithRelease, Numbered):
    def __init__(self, site, scenario, hardware=None, *, released):
        checkout()
        self.released = set(released)
        super().__init__(site, scenario, hardware)
