"""What each board of a fleet should have, which boards lack it, and whether one then starts."""

import hashlib
import json
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from beliefmesh.boards.fleet.file import Fleet
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh_core import VERSION
from beliefmesh_core.wakes import LONGEST_COLD_START_MS

_START_S = 30.0  # a board that was given source compiles it first
_JOINING_S = LONGEST_COLD_START_MS / 1000 + 15  # a battery node then runs its application
_ASLEEP = re.compile(rb"@bm \d+ \d+ \d+ sleep ")
_RUNNING = re.compile(rb"beliefmesh: running|@bm ")
_APP_FAILED = re.compile(rb"^beliefmesh: application error: (.*)\n", re.MULTILINE)
_FAILED = re.compile(rb"^Traceback.*\n(?: .*\n)*(\S.*)\n|^beliefmesh: (cannot .*)\n", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Deployment:
    fleet: Fleet
    settings: dict[bytes, dict[str, Any]]
    """By MAC."""
    key: bytes = field(repr=False)
    app: bytes | None

    def fingerprint(self, mac: bytes) -> str:
        """Changes with anything that the board is given, and tells nothing of the key."""
        settings = json.dumps(self.settings[mac], sort_keys=True).encode()
        return hashlib.sha256(self._shared + settings).hexdigest()[:8]

    def behind(self) -> list[str]:
        """The names of the boards that were last given something else, or nothing."""
        boards = self.fleet.boards.items()
        return [member.name for mac, member in boards if member.deployed != self.fingerprint(mac)]

    @cached_property
    def _shared(self) -> bytes:
        return hashlib.sha256(self.key + VERSION.encode() + b"\0" + (self.app or b"")).digest()


def start(board: Connection, settings: Mapping[str, Any]) -> None:
    """Restart a board and see its node come up: in the field, no one would see it fail."""
    board.restart()
    said, deadline = b"", time.monotonic() + _START_S
    while not _RUNNING.search(said):
        if time.monotonic() > deadline:
            raise BoardError(
                f"{board.label}: the node was installed, but does not start. If the board has a "
                "boot.py that never ends, remove it with `mpremote rm :boot.py`, and deploy again."
            )
        time.sleep(0.02)
        said += board.receive()
        _raise_any_failure(board, said)
    if settings.get("battery") and settings["app"] and settings["log_to"] == "flash":
        _see_it_sleep(board, said)


def _see_it_sleep(board: Connection, said: bytes) -> None:
    deadline = time.monotonic() + _JOINING_S
    while not _ASLEEP.search(said) and time.monotonic() < deadline:
        time.sleep(0.02)
        try:
            said += board.receive()
        except BoardError:
            return  # a chip's own USB goes when it sleeps
        _raise_any_failure(board, said)


def _raise_any_failure(board: Connection, said: bytes) -> None:
    if failure := _APP_FAILED.search(said):
        raise BoardError(
            f"{board.label}: the node runs, but its application does not ({_reason(failure)}). "
            "Mend it, or copy the modules that it needs with `mpremote cp`, and deploy again."
        )
    if failure := _FAILED.search(said):
        raise BoardError(
            f"{board.label}: the node was installed, but does not start ({_reason(failure)}). "
            "Run `beliefmesh selftest` on it, and look at its boot.py."
        )


def _reason(failure: re.Match[bytes]) -> str:
    return b"".join(failure.groups(b"")).decode(errors="replace").strip()
