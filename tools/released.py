"""The released firmware, taken from git history, to simulate beside today's or in its place.

In this process its packages are `released_core` and `released_node`, so they share no code and no
state with today's. It gets only the settings that it knows, as from the host that deployed it.
"""

import atexit
import importlib
import io
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Container
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from beliefmesh.logs import fields
from beliefmesh.simulator import LiveSimulation
from beliefmesh_node.station import Station

RELEASE = "69a2124265397268fdc4e42e03af5b2f67e95ad1"
_ROOT = Path(__file__).resolve().parents[1]
_PACKAGES = ("shared/beliefmesh_core", "firmware/beliefmesh_node")


class NoRelease(Exception):
    pass


@cache
def checkout() -> Path:
    """A temporary folder with the release's `firmware`, `shared` and `host`."""
    command = ["git", "-C", str(_ROOT), "archive", RELEASE, "firmware", "shared", "host"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise NoRelease(f"needs git, and commit {RELEASE:.7} in its history") from None
    folder = Path(tempfile.mkdtemp(prefix="beliefmesh-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


@cache
def module(name: str) -> ModuleType:
    """The released one of today's modules, such as `beliefmesh_core.frames`."""
    _add_private_copies()
    return importlib.import_module(_private(name))


def known_settings(values: dict[str, Any]) -> dict[str, Any]:
    known = vars(module("beliefmesh_node.settings").Settings)
    return {key: value for key, value in values.items() if key in known}


class WithRelease(LiveSimulation):
    released: Container[int] = ()
    """The numbers of the nodes that run the release. Each boot looks at it anew."""

    def make_station(
        self, node: int, write: Callable[[str], bool], cause: str, boot: int, now: int
    ) -> Station:
        if node not in self.released:
            return super().make_station(node, write, cause, boot, now)
        plan = self.plan
        values = known_settings(plan.settings(node, plan.macs, plan.network))
        settings = module("beliefmesh_node.settings").Settings(values)
        kind = module("beliefmesh_node.station").station_class(settings)
        station = kind(settings, self.key, plan.macs[node], boot, now, write, cause)
        # The release keeps no pace, has no routes, and writes its long records within an update.
        station.set_pace = station.journal.due = _nothing
        station.node.pace = 0
        station.uplink = station.node.relay = None
        return cast(Station, station)

    def _view(self, station: Station) -> fields.View:
        if not is_released(station):
            return super()._view(station)
        return fields.view(module("beliefmesh_node.journal").view_fields(station.node))


def _nothing(*_: object) -> None:
    return None


def is_released(station: Station) -> bool:
    return type(station).__module__.startswith("released_")


@cache
def _add_private_copies() -> None:
    folder = checkout() / "private"
    for package in map(checkout().joinpath, _PACKAGES):
        for source in package.rglob("*.py"):
            copy = folder / _private(package.name) / source.relative_to(package)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(_private(source.read_text(encoding="utf-8")), encoding="utf-8")
    sys.path.append(str(folder))


def _private(text: str) -> str:
    return re.sub(r"\bbeliefmesh_(core|node)\b", r"released_\1", text)
