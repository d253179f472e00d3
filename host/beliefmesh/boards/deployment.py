"""What each board of a fleet should have now, and which boards do not have it yet."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from beliefmesh.boards.fleet import Fleet
from beliefmesh_core import VERSION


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
