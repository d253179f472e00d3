"""The `selftest` command, on virtual boards."""

import ast
import hmac
from pathlib import Path

import beliefmesh_node
from beliefmesh.boards import selftest
from beliefmesh.boards.images import firmware
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.virtual import BoardSpec
from beliefmesh.virtual.air import Desk
from beliefmesh_core import link_rule
from beliefmesh_node import selftest as on_board
from tests.support.attached import errors, plugged_in, ports
from tests.support.command import cli
from tests.support.virtual import connected, needs_micropython


@needs_micropython
def test_good_boards_pass_and_are_left_as_they_were():
    with plugged_in(2) as (one, two):
        (one.flash / "main.py").write_text("print('mine')")
        status, out, _ = cli("selftest", *ports(one, two))
        rows = [line.split() for line in out.splitlines() if line[:1].isdigit()]
        assert [row[:3] for row in rows] == [
            ["1", one.port, "02:00:00:00:00:01"],
            ["2", two.port, "02:00:00:00:00:02"],
        ]
        assert [path.name for path in one.flash.iterdir()] == ["main.py"]
    assert status == 0 and "PASS  2 boards" in out
    assert all(row[5] == row[7] == "ok" and float(row[10]) > 0 for row in rows)
    assert "at 2  20 (-43)  -" in out


@needs_micropython
def test_a_deaf_board_a_small_heap_and_a_full_flash_are_named(monkeypatch):
    monkeypatch.setattr(selftest, "LEAST_HEAP", 128 << 10)  # twice that with 64 bits
    desk = Desk(4)
    desk.listeners[0].remove(1)
    specs = [BoardSpec(heap_bytes=512 << 10)] * 2 + [BoardSpec(heap_bytes=256 << 10)]
    with plugged_in([*specs, BoardSpec(flash_bytes=64 << 10)], channel=desk) as bench:
        good, deaf, small, full = (board.port for board in bench)
        status, out, err = cli("selftest", *ports(*bench))
        assert not any(bench[3].flash.iterdir())
    assert status == 2 and "FAIL  3 boards" in out
    assert f"{deaf} hears too little of {good}" in out
    assert f"{good} hears too little of {deaf}" not in out
    assert f"- {small}: only " in out and f"- {good}: only " not in out
    assert len(errors(err)) == 1 and f"{full}: its flash is too full" in err


@needs_micropython
def test_a_board_that_is_heard_only_at_a_lower_power_is_told_which_and_passes_with_it():
    specs = [BoardSpec(), BoardSpec(chip="ESP32-C3", max_tx_power=8.5), BoardSpec(max_tx_power=0)]
    with plugged_in(specs) as (good, weak, mute):
        status, out, _ = cli("selftest", *ports(good, weak, mute))
        out = " ".join(out.split())
        assert status == 1
        assert f"{weak.port} is heard only at a lower power. Pass --tx-power 8.5" in out
        assert out.count("lower power") == 1 and f"too little of {weak.port}" not in out
        assert out.count(f"too little of {mute.port}") == 2

        status, out, _ = cli("selftest", *ports(good, weak), "--tx-power", 8.5)
        assert status == 0 and "on channel 1 at 8.5 dBm" in out
        clocks = [line.split()[-2] for line in out.splitlines() if line[:1].isdigit()]
        assert clocks == ["240", "160"]
        with Connection(good.port) as board:
            assert board.query("import machine; print(machine.freq())") == 160_000_000


@needs_micropython
def test_the_hub_collects_as_a_node_does_and_fits_a_heap_that_just_passes():
    def examine(board):
        return selftest.examine(board, board.identify(), selftest.RadioSettings(1), float)

    with connected(1) as (_, [board]):
        ample = examine(board)
        taken = BoardSpec().heap_bytes - ample.heap
        collections = board.query(
            "import gc; calls = []; gc.collect = lambda real=gc.collect: calls.append(real())\n"
            f"selftest.play_hub({selftest._TAPE!r}, int); print(len(calls))"
        )
        assert collections > 2
    with connected([BoardSpec(heap_bytes=taken + ample.least_heap + 3000)]) as (_, [board]):
        found = examine(board)
    assert found.heap < found.least_heap + 8000
    assert found.rules and found.problems == []


@needs_micropython
def test_a_heap_that_is_short_only_with_options_passes_with_a_warning(monkeypatch):
    with connected(1) as (_, [board]):
        found = selftest.examine(board, board.identify(), selftest.RadioSettings(1), float)
    assert found.heap > found.heap_with_options + 8000 and not found.fits_only_plain
    monkeypatch.setattr(selftest, "LEAST_HEAP", (found.heap - 4000) // 2)
    with plugged_in(1) as (board,):
        status, _, err = cli("selftest", *ports(board))
    assert status == 0 and "has the heap for a plain node" in err


@needs_micropython
def test_a_board_that_computes_differently_fails(monkeypatch):
    files = firmware.firmware_files(bytecode=0)
    files["/lib/beliefmesh_core/link_rule.py"] += b"\ndamped = lambda old, new: (old + new) >> 1\n"
    files["/lib/beliefmesh_node/bridges.py"] = b"import not_on_this_board"
    monkeypatch.setattr(firmware, "firmware_files", lambda _: files)
    with plugged_in([BoardSpec(heap_bytes=512 << 10)]) as (board,):
        status, out, _ = cli("selftest", *ports(board))
    assert status == 1
    assert "frames differ from the desktop's" in out
    assert "cannot import beliefmesh_node.bridges: ImportError" in out
    assert "Broadcasts were not tested" in out


def test_the_known_vectors_hold_and_can_fail(monkeypatch):
    assert on_board.vectors() == []
    tag = hmac.digest(bytes(range(32)), b"senderpayload", "sha256")[:8]
    assert tag.hex() in Path(on_board.__file__).read_text()
    monkeypatch.setattr(link_rule.LinkRule, "update", lambda *_: None)
    assert on_board.vectors() == ["link rule"]


def test_no_firmware_imports_the_self_test():
    sources = [*Path(beliefmesh_node.__path__[0]).parent.rglob("*.py")]
    imports = [
        ast.unparse(node)
        for source in sources
        for node in ast.walk(ast.parse(source.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert any("station" in line for line in imports)
    assert not any("selftest" in line for line in imports)
