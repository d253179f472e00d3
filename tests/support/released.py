"""The released firmware, taken from git history, to run beside today's.

    network = Mixed(site, Scenario(), released={0, 2})     # in the simulator
    start_with(board, settings, firmware=firmware_files()) # on a virtual board

In this process its packages are `released_core` and `released_node`, so they share no code and no
state with today's. It gets only the settings that it knows, as from the host that deployed it.
"""

import atexit
import importlib
import io
import os
import pickle
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import pytest

from beliefmesh.logs import fields
from tests.support.networks import Numbered

RELEASE = "69a2124265397268fdc4e42e03af5b2f67e95ad1"
_ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("shared/beliefmesh_core", "firmware/beliefmesh_node")
_BUILD = """
import pickle, sys
sys.path[:0] = ["host", "shared", "firmware"]
from beliefmesh.boards import firmware
sys.stdout.buffer.write(pickle.dumps(firmware.firmware_files(firmware.BYTECODE)))
"""


@cache
def checkout():
    """A temporary folder with the release's `firmware`, `shared` and `host`."""
    command = ["git", "-C", _ROOT, "archive", RELEASE, "firmware", "shared", "host"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"needs git, and commit {RELEASE:.7} in its history")
    folder = Path(tempfile.mkdtemp(prefix="beliefmesh-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


@cache
def firmware_files():
    """What the release's own host installs: the contents by their place on a board."""
    built = subprocess.run(
        [sys.executable, "-c", _BUILD], cwd=checkout(), stdout=subprocess.PIPE, check=True
    )
    return pickle.loads(built.stdout)


@cache
def module(name):
    """The released one of today's modules, such as `beliefmesh_core.frames`."""
    _add_private_copies()
    return importlib.import_module(_private(name))


def known_settings(values):
    known = vars(module("beliefmesh_node.settings").Settings)
    return {key: value for key, value in values.items() if key in known}


class Mixed(Numbered):
    """A simulation in which the nodes in `released` run the release. Each boot looks at it anew."""

    def __init__(self, site, scenario, hardware=None, *, released):
        self.released = set(released)
        super().__init__(site, scenario, hardware)

    def make_station(self, node, write, cause, boot, now):
        if node not in self.released:
            return super().make_station(node, write, cause, boot, now)
        plan = self.plan
        values = known_settings(plan.settings(node, plan.macs, plan.network))
        settings = module("beliefmesh_node.settings").Settings(values)
        kind = module("beliefmesh_node.station").station_class(settings)
        station = kind(settings, self.key, plan.macs[node], boot, now, write, cause)
        # The release keeps no pace, and writes its long records within an update.
        station.set_pace = station.journal.due = _nothing
        station.node.pace = 0
        return station

    def _view(self, station):
        if not is_released(station):
            return super()._view(station)
        return fields.view(module("beliefmesh_node.journal").view_fields(station.node))


def _nothing(*_):
    return None


def is_released(station):
    return type(station).__module__.startswith("released_")


@cache
def _add_private_copies():
    folder = checkout() / "private"
    for package in map(checkout().joinpath, _PACKAGES):
        for source in package.rglob("*.py"):
            copy = folder / _private(package.name) / source.relative_to(package)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(_private(source.read_text(encoding="utf-8")), encoding="utf-8")
    sys.path.append(str(folder))


def _private(text):
    return re.sub(r"\bbeliefmesh_(core|node)\b", r"released_\1", text)
