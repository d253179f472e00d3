import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from beliefmesh.boards.images import firmware
from beliefmesh.boards.install import Job, install, install_all
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.errors import InputError
from beliefmesh.logs.fields import identity
from beliefmesh.virtual import BoardSpec
from beliefmesh_core import VERSION
from beliefmesh_node.board import paths
from tests.support.virtual import (
    KEY,
    Console,
    connected,
    eventually,
    needs_micropython,
    on_flash,
    preinstall,
)

pytestmark = needs_micropython


@pytest.fixture
def one():
    with connected(1) as (boards, [connection]):
        yield boards[0], Job(connection, connection.identify(), {"name": "Küche 🌡"}, KEY)


def files_of(board):
    paths = (path for path in board.flash.rglob("*") if path.is_file())
    return {f"/{path.relative_to(board.flash)}": path.read_bytes() for path in paths}


def boot(board, connection):
    """What a power cycle leads to: the node's settings, or None if it asks to be deployed."""
    board.power_off()
    connection.receive()
    board.power_on()
    console = Console(connection)
    eventually(lambda: console.fields("node") or ">>> " in console.text())
    assert "Traceback" not in console.text()
    if not console.fields("node"):
        assert "Run `beliefmesh deploy`" in console.text()
        return None
    return identity(console.fields("node")[0]).name


def test_an_install_boots_and_a_second_one_writes_only_what_changed(one):
    board, job = one
    (board.flash / "lib").mkdir()
    (board.flash / "lib/sensor.py").write_text("mine")
    seen = []
    first = install(replace(job, app=b"pass"), progress=lambda *step: seen.append(step))
    assert first.bytecode
    assert first.unchanged == 0
    assert seen[0][0] == 0 < seen[-1][0] == seen[-1][1]
    assert boot(board, job.board) == "Küche 🌡"
    boots = on_flash(board, paths.BOOT_COUNTS[0]).read_bytes()

    job.board.interrupt()
    second = install(replace(job, settings={"name": "b"}))
    assert (second.written, second.unchanged) == (1, first.written - 2)
    assert install(replace(job, settings={"name": "b"})).written == 0
    files = files_of(board)
    assert files.pop("/lib/sensor.py") == b"mine"
    assert files.pop(paths.BOOT_COUNTS[0]) == boots
    assert files == firmware.firmware_files(6) | {paths.KEY: KEY, paths.SETTINGS: b'{"name":"b"}'}


def test_another_version_of_the_firmware_is_replaced_without_leftovers(one):
    board, job = one
    preinstall(board, {"name": "old"})
    core = board.flash / "lib/beliefmesh_core"
    (core / "__init__.py").write_text("VERSION = '0.0.1'")  # source hides bytecode
    (core / "retired.mpy").write_bytes(b"M")
    job.board.interrupt()
    assert job.board.identify().firmware == "0.0.1"
    install(job)
    assert set(files_of(board)) == {*firmware.firmware_files(6), paths.KEY, paths.SETTINGS}


def test_a_board_with_other_bytecode_gets_source_and_runs_it(one):
    board, job = one
    assert not install(replace(job, identity=replace(job.identity, bytecode=7))).bytecode
    assert not list(board.flash.rglob("*.mpy"))
    assert boot(board, job.board) == "Küche 🌡"


def test_a_foreign_main_is_refused_and_then_kept_under_a_free_name(one):
    board, job = one
    mine = {"/main.py": b"print('mine')", "/main.before.py": b"older"}
    for place, content in mine.items():
        on_flash(board, place).write_bytes(content)
    with pytest.raises(BoardError, match=f"{board.port}: it has a main.py.*--replace-main"):
        install(job)
    assert files_of(board) == mine
    assert install(job, replace_main=True).kept_main == "/main.before1.py"
    assert files_of(board)["/main.before1.py"] == b"print('mine')"
    assert files_of(board)["/main.before.py"] == b"older"


def test_boards_that_cannot_take_it_are_named_and_stop_no_other():
    with connected([BoardSpec(), BoardSpec(flash_bytes=65536), BoardSpec()]) as (boards, links):
        jobs = [Job(link, link.identify(), {}, KEY) for link in links]
        old = replace(jobs[2].identity, has_espnow=False, micropython=(1, 19, 1))
        good, (full, too_old) = install_all([*jobs[:2], replace(jobs[2], identity=old)])
        assert good[jobs[0]].written == len(files_of(boards[0]))
        assert str(full).startswith(f"{boards[1].port}: its flash is full")
        assert str(too_old).startswith(f"{boards[2].port}: its MicroPython (1.19.1")
        assert files_of(boards[1]) == files_of(boards[2]) == {}


def test_a_flash_that_fills_up_on_the_way_is_left_as_it_was(one):
    board, job = one

    def fill(done, total):
        if done > total / 2:
            (board.flash / "big").write_bytes(bytes(2 << 20))

    with pytest.raises(BoardError, match="its flash is full"):
        install(job, progress=fill)
    assert list(files_of(board)) == ["/big"]


def test_a_file_that_arrives_damaged_replaces_nothing(one, monkeypatch):
    board, job = one
    preinstall(board, {"name": "old"})
    write = Connection.write_file
    monkeypatch.setattr(
        Connection, "write_file", lambda self, path, data, _: write(self, path, data[:-1] + b"?")
    )
    with pytest.raises(BoardError, match=r"settings\.json arrived damaged"):
        install(job)
    assert boot(board, job.board) == "old"


def test_cut_off_at_any_step_a_board_boots_old_or_new_or_asks_to_be_deployed(one):
    board, job = one
    job = replace(job, settings={"name": "new"}, key=bytes(32))
    station = "/lib/beliefmesh_node/linked.mpy"
    # Counts each change to the flash, and fails from a chosen one on, within a command too.
    fuse = (
        "import os as real, builtins, sys\nleft = %d\n"
        "def fused(change):\n"
        " def call(*a):\n"
        "  global left\n"
        "  if a[-1] != 'rb': left -= 1\n"
        "  if left < 0: raise OSError(5)\n"
        "  return change(*a)\n"
        " return call\n"
        "class os:\n"
        " stat, listdir, statvfs, mkdir = real.stat, real.listdir, real.statvfs, real.mkdir\n"
        " rename, remove = fused(real.rename), fused(real.remove)\n"
        "sys.modules['os'] = os\nopen = fused(builtins.open)"
    )
    outcomes = []
    for steps in range(50):
        preinstall(board, {"name": "old"})
        for staged in board.flash.rglob("*.staged"):
            staged.unlink()
        on_flash(board, station).write_bytes(on_flash(board, station).read_bytes() + b"old")
        job.board.interrupt()
        job.board.run(fuse % steps)
        with suppress(BoardError):
            install(job)
        outcomes.append(boot(board, job.board))
        if outcomes[-1]:
            is_new = outcomes[-1] == "new"
            assert on_flash(board, paths.KEY).read_bytes() == (job.key if is_new else KEY)
            assert on_flash(board, station).read_bytes().endswith(b"old") != is_new
        if outcomes[-1] == "new":
            break
        job.board.interrupt()
        install(job)
        assert on_flash(board, paths.KEY).read_bytes() == job.key
        assert not list(board.flash.rglob("*.staged"))
    assert list(dict.fromkeys(outcomes)) == ["old", None, "new"]


def test_a_pulled_cable_is_named_and_the_next_install_goes_on_from_there(one):
    board, job = one

    def pull(done, total):
        if done > total / 2:
            board.unplug()

    with pytest.raises(BoardError, match=f"{board.port}: the port is gone"):
        install(job, progress=pull)
    totals = []
    with Connection(board.replug()) as connection:
        install(replace(job, board=connection), progress=lambda *step: totals.append(step[1]))
        assert boot(board, connection) == "Küche 🌡"
    assert totals[0] < 0.7 * sum(map(len, firmware.firmware_files(6).values()))


def test_an_application_that_cannot_compile_is_refused_with_its_line(tmp_path):
    (tmp_path / "app.py").write_text("x = 1\ndef main(:\n")
    with pytest.raises(InputError, match=r"app.py: MicroPython cannot compile it.*line 2.*Syntax"):
        firmware.read_app(tmp_path / "app.py")


@pytest.mark.parametrize("source", ["print(1)", "def main(mesh): pass", "async def main(): pass"])
def test_an_application_without_its_main_is_refused(tmp_path, source):
    (tmp_path / "app.py").write_text(source)
    with pytest.raises(InputError, match=r"app.py: an application must define `async def main"):
        firmware.read_app(tmp_path / "app.py")


@pytest.mark.parametrize("source", [b"from mine import main", b"import mine\nmain = mine.run"])
def test_an_application_may_take_its_main_from_a_module(tmp_path, source):
    (tmp_path / "app.py").write_bytes(source)
    assert firmware.read_app(tmp_path / "app.py") == source


def test_a_channel_that_the_radio_refuses_is_not_installed(one):
    board, job = one
    with pytest.raises(BoardError, match=f"{board.port}: its radio refuses channel 12. .* 1 to 11"):
        install(replace(job, settings={"channel": 12}))
    assert files_of(board) == {}


def test_mip_installs_every_file_of_the_firmware(one):
    board, job = one
    root = Path(__file__).parents[3]
    package = json.loads((root / "package.json").read_text())
    assert package["version"] == VERSION
    job.board.close()
    command = [
        sys.executable,
        "-m",
        "mpremote",
        "connect",
        os.path.realpath(board.port),
        "mip",
        "install",
    ]
    subprocess.run([*command, "package.json"], cwd=root, check=True, capture_output=True)
    expected = firmware.firmware_files(0)
    del expected[firmware.MAIN]  # mip would replace the user's own without asking
    assert files_of(board) == expected, "run tools/mip_package.py"
