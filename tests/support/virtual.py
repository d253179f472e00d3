"""Virtual boards for tests, and ways to wait for them that do not depend on the machine's speed."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

from beliefmesh.boards.images.firmware import BYTECODE, firmware_files
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.virtual import VirtualBoards, find_interpreter
from beliefmesh_core import records
from beliefmesh_node.board import paths

KEY = bytes(range(32))
PATIENCE_S = 90

needs_micropython = pytest.mark.skipif(
    find_interpreter() is None and os.environ.get("CI") != "true", reason="needs MicroPython"
)


def eventually(look):
    """The first true answer of `look`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (answer := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return answer


@contextmanager
def connected(specs, **options):
    """Unpaced virtual boards, and an open connection to each."""
    with VirtualBoards(specs, **{"paced": False} | options) as boards, ExitStack() as stack:
        yield boards, [stack.enter_context(Connection(port)) for port in boards.ports]


def on_flash(board, place):
    return board.flash / place.lstrip("/")


def preinstall(board, settings, app=None, firmware=None):
    """Write what an install would, straight into a virtual board's flash."""
    files = (firmware or firmware_files(BYTECODE)) | {paths.KEY: KEY}
    files[paths.SETTINGS] = json.dumps(settings | {"app": app is not None}).encode()
    if app is not None:
        files[paths.APP] = app.encode()
    for place, content in files.items():
        on_flash(board, place).parent.mkdir(parents=True, exist_ok=True)
        on_flash(board, place).write_bytes(content)


def start_with(board, settings, app=None, firmware=None):
    board.power_off()
    preinstall(board, settings, app, firmware)
    board.power_on()


class Console:
    """All that a board has sent."""

    def __init__(self, connection):
        self.connection = connection
        self._data = b""

    def text(self):
        self._data += self.connection.receive()
        return self._data.decode("latin-1")

    def records(self, kind=None):
        decoded = filter(None, map(records.decode, self.text().split("\n")))
        return [record for record in decoded if kind in (None, record[3])]

    def fields(self, kind):
        return [record[4] for record in self.records(kind)]

    def wait_for(self, text):
        eventually(lambda: text in self.text())

    def wait_for_stop(self):
        """For a prompt after the last record. The blank board has shown one before the first."""
        eventually(lambda: ">>> " in self.text().rpartition(records.PREFIX)[2])


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


class Started:
    """A command that makes a run, in a process of its own."""

    def __init__(self, folder, *arguments):
        self.out, self.temporary = folder / "run", folder / "tmp"
        self.temporary.mkdir(parents=True)
        self.process = subprocess.Popen(
            [sys.executable, "-m", "beliefmesh", *map(str, arguments), "--json", "--out", self.out],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"TMPDIR": str(self.temporary)},
            text=True,
        )

    def wait(self):
        """The result, once it is known that no board is left: their hub removes its folder last."""
        printed, self.errors = self.process.communicate(timeout=300)
        assert "Traceback" not in self.errors
        assert list(self.temporary.iterdir()) == []
        return json.loads(printed or "null")

    def close(self):
        if self.process.poll() is None:
            self.process.kill()
            self.process.communicate()
