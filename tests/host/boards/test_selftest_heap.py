"""The heap that `selftest` asks for, against a whole node on 32-bit MicroPython."""

import pytest

from beliefmesh.boards import selftest
from beliefmesh.boards.images import firmware
from beliefmesh.boards.star import record_star
from beliefmesh_core import records
from tests.support.tools import require_micropython32
from tools.rig import remote_board, room

AS_SELFTEST = f"""\
import gc; gc.threshold(1024)
from beliefmesh_node import selftest
from beliefmesh_node.board import chip
caller = selftest.Caller(1, None)
assert not selftest.imports({selftest.PLAIN_NODE!r})
"""


def booting_into(patch, code, files=None):
    main = f"{AS_SELFTEST}{code}\ncaller.radio.receive(0)"  # at which the rig ends the run
    files = firmware.firmware_files(firmware.BYTECODE) | (files or {})
    patch.setattr(firmware, "firmware_files", lambda _: files | {firmware.MAIN: main.encode()})


@pytest.fixture(scope="module")
def loaded():
    """The bytes that are in use when `selftest` counts the free ones."""
    require_micropython32()
    with pytest.MonkeyPatch.context() as patch:
        booting_into(patch, "")
        return remote_board.weigh(room.room(1, "given"), 0).last_heap


def test_a_plain_esp32_passes(loaded):
    assert remote_board.ESP32_HEAP - loaded > selftest.LEAST_HEAP


def test_the_other_checks_fit_in_the_least_heap_that_passes(loaded, monkeypatch):
    importing = selftest.importing(selftest.module_sizes(firmware.BYTECODE), selftest.LEAST_HEAP)
    code = f"print(selftest.play_hub('/tape', int)[0], {importing})"
    booting_into(monkeypatch, code, {"/tape": record_star().tape})
    trial = remote_board.run(room.room(1, "given"), 0, heap=loaded + selftest.LEAST_HEAP)
    assert trial.log == "True []\n"


def test_a_node_with_32_neighbors_forms_in_the_least_heap_that_passes(loaded):
    plan = room.room(32, "measured")
    log = remote_board.run(plan, room.SECONDS, heap=loaded + selftest.LEAST_HEAP).log
    logged = [record[3:] for record in map(records.decode, log.splitlines()) if record]
    links, center, *_ = [fields for kind, fields in logged if kind == "hold"][-1].split()
    assert "-" not in (links, center) and "note" not in dict(logged)
