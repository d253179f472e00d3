"""What each board of a fleet should have, which boards lack it, and whether one then starts."""

import hashlib
import json
import re
import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from beliefmesh.boards.connection import BoardError, Connection
from beliefmesh.boards.fleet import Fleet
from beliefmesh_core import VERSION

_START_S = 30.0  # a board that was given source compiles it first
_RADIO_S = 0.5  # the node says that it runs just before it starts its radio
_RUNNING = re.compile(rb"beliefmesh: running|@bm ")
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


def start(board: Connection) -> None:
    """Restart a board and see its node come up: in the field, no one would see it fail."""
    board.restart()
    said, running, deadline = b"", False, time.monotonic() + _START_S
    while time.monotonic() < deadline:
        time.sleep(0.02)
        said += board.receive()
        if failure := _FAILED.search(said):
            reason = (failure[1] or failure[2]).decode(errors="replace").strip()
            raise BoardError(
                f"{board.label}: the node was installed, but does not start ({reason}). "
                "Run `beliefmesh selftest` on it, and look at its boot.py."
            )
        if not running and _RUNNING.search(said):
            running, deadline = True, time.monotonic() + _RADIO_S
    if not running:
        raise BoardError(
            f"{board.label}: the node was installed, but does not start. If the board has a "
            "boot.py that never ends, remove it with `mpremote rm :boot.py`, and deploy again."
        )
