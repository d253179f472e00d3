"""Finds a board again after its cable was pulled, whatever its port is called now."""

import queue
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.errors import InputError
from beliefmesh.logs import fields
from beliefmesh.logs.packets import WHO_ARE_YOU, Greeting, read_line
from beliefmesh_core import records

_SCAN_S = 0.2
_ASK_EVERY_S = 2.0
_PATIENCE_S = 30.0


class Found(NamedTuple):
    mac: bytes
    board: Connection
    data: bytes
    """All that it has sent so far."""


class Finder:
    """Looks in threads of its own, since opening a port can take seconds.

    It tries the ports that were lost and those that are new. It neither stops nor resets a board.
    """

    def __init__(self, list_ports: Callable[[], Iterable[str]], in_use: Iterable[str]) -> None:
        self._list_ports = list_ports
        self._in_use = set(in_use)
        self._others = set(list_ports()) - self._in_use
        self._missing: dict[bytes, str] = {}
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._found: queue.SimpleQueue[Found] = queue.SimpleQueue()
        self.failure: Exception | None = None
        """Why the ports can no longer be listed."""
        threading.Thread(target=self._scan, daemon=True).start()

    def look_for(self, mac: bytes, last_port: str) -> None:
        with self._lock:
            self._in_use.discard(last_port)
            self._missing[mac] = last_port

    def found(self) -> list[Found]:
        return [self._found.get() for _ in range(self._found.qsize())]

    def close(self) -> None:
        with self._lock:
            self._closed.set()
        for found in self.found():
            found.board.close()

    def _scan(self) -> None:
        while not self._closed.wait(_SCAN_S):
            if not self._missing:
                continue
            try:
                present = set(self._list_ports())
            except (InputError, OSError) as problem:
                self.failure = problem
                return
            with self._lock:
                self._others &= present  # a name that was given up may come back as ours
                candidates = (present | set(self._missing.values())) - self._in_use - self._others
                self._in_use |= candidates
            for port in candidates:
                threading.Thread(target=self._try, args=(port,), daemon=True).start()

    def _try(self, port: str) -> None:
        board, stranger = None, False
        with suppress(BoardError):
            board = Connection(port)
            mac, data = self._listen(board)
            with self._lock:
                if mac in self._missing and not self._closed.is_set():
                    del self._missing[mac]
                    self._found.put(Found(mac, board, data))
                    return
                # A board that is silent on a lost port may be slow to boot, or waiting for a reset.
                stranger = bool(mac) or port not in self._missing.values()
        if board:
            board.close()
        with self._lock:
            self._in_use.discard(port)
            if stranger:
                self._others.add(port)

    def _listen(self, board: Connection) -> tuple[bytes, bytes]:
        """The MAC that the board's log or greeting names, or none, and what it has sent."""
        data, read = b"", 0
        started = asked = time.monotonic()
        board.send(WHO_ARE_YOU)
        while not self._closed.wait(0.05) and time.monotonic() < started + _PATIENCE_S:
            if time.monotonic() > asked + _ASK_EVERY_S:
                asked = time.monotonic()
                board.send(WHO_ARE_YOU)
            data += board.receive()
            whole = data.rfind(b"\n") + 1
            for line in data[read:whole].decode("latin-1").split("\n"):
                if isinstance(greeting := read_line(line.encode("latin-1")), Greeting):
                    return greeting.mac, data
                record = records.decode(line)
                if record and record[3] == "node":
                    with suppress(ValueError):
                        return fields.identity(record[4]).mac, data
            read = whole
        return b"", data
