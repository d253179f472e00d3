import errno
import gc
import os
import random
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.parallel import attempt_all
from beliefmesh.boards.serial.problems import BoardCodeError, BoardError
from beliefmesh.virtual import BoardSpec
from tests.support.rfc2217_server import rfc2217_server
from tests.support.virtual import Console, connected, eventually, needs_micropython

pytestmark = needs_micropython


@pytest.fixture
def one():
    with connected(1) as (boards, [connection]):
        yield boards[0], connection


def test_a_board_is_identified_and_its_files_travel_whole(one):
    board, connection = one
    found = connection.identify()
    assert (found.mac, found.chip, found.bytecode) == (board.mac, "virtual", 6)
    assert found.has_espnow
    assert found.firmware is None
    for size in (0, 3072, 7000):
        content = random.Random(size).randbytes(size)
        connection.write_file("/it's here", content)
        assert (board.flash / "it's here").read_bytes() == content
        assert connection.read_file("/it's here") == content
    assert connection.list_folder("/") == {"it's here": 7000}
    assert connection.read_file("/absent") is None


def test_an_exception_on_the_board_is_named_and_the_code_is_not(one):
    _, connection = one
    connection.name = "Küche 3"
    with pytest.raises(BoardCodeError) as raised:
        connection.run("secret = 1 // 0")
    assert str(raised.value).startswith(f"Küche 3 ({connection.port}): ")
    assert "ZeroDivisionError" in str(raised.value)
    assert "secret" not in str(raised.value) + raised.value.traceback
    assert connection.query("print(2)") == 2


def test_a_busy_port_says_what_to_close(one):
    with pytest.raises(BoardError, match=f"{one[0].port}: the port is busy. Close the program"):
        Connection(one[0].port)


def test_no_permission_names_the_group_to_join(one, monkeypatch):
    board, connection = one
    connection.close()
    real_open = os.open

    def refuse(path, *arguments):  # tests may run as root, whom no file mode stops
        if path == board.port:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *arguments)

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(BoardError, match=f"{board.port}: no permission.*dialout"):
        Connection(board.port)


def test_what_is_no_port_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BoardError, match=r"absent: no such port\. Check the cable"):
        Connection(str(tmp_path / "absent"))
    with pytest.raises(BoardError, match="file: cannot open it as a serial port"):
        Connection(str(tmp_path / "file"))
    with pytest.raises(BoardError, match="not a serial port"):
        Connection("nothing://here")


def test_a_blank_chip_is_sent_to_flash():
    with connected([BoardSpec(micropython=False)]) as (boards, [connection]):
        eventually(lambda: connection._serial.in_waiting)
        with pytest.raises(BoardError, match=f"{boards[0].port}: .*no MicroPython on it.*flash"):
            connection.interrupt(patience_s=0.1)


@pytest.mark.parametrize("script", ["main.py", "boot.py"])
def test_a_users_endless_loop_is_interrupted(one, script):
    board, connection = one
    (board.flash / script).write_text("import time\nprint('looping')\nwhile 1: time.sleep_ms(5)")
    board.reset()
    Console(connection).wait_for("looping")
    assert connection.identify().mac == board.mac


def test_a_loop_that_swallows_ctrl_c_gets_advice(one):
    board, connection = one
    (board.flash / "main.py").write_text(
        "import micropython, time\nmicropython.kbd_intr(-1)\nprint('deaf')\ntime.sleep(99)"
    )
    board.reset()
    Console(connection).wait_for("deaf")
    with pytest.raises(BoardError, match=f"{board.port}: .*stuck in a loop.*reset button"):
        connection.interrupt(patience_s=0.1)


def test_opening_a_port_disturbs_nothing(one):
    board, connection = one
    connection.close()
    pid = board.pid
    with Connection(board.port) as again:
        again.send(b"print(6 * 7)\r")
        Console(again).wait_for("42")
    assert board.pid == pid


def test_a_remote_port_works_and_its_end_is_noticed(one):
    board, local = one
    local.close()
    with rfc2217_server(board.port) as url:
        connection = Connection(url)
        connection.write_file("/remote", b"\xff" * 500)
        assert connection.read_file("/remote") == b"\xff" * 500
    with connection, pytest.raises(BoardError, match="port is gone"):
        eventually(lambda: connection.receive() and False)


def test_the_path_to_physical_boards_imports_nothing_that_windows_lacks():
    script = (
        "import sys, serial, serial.tools.list_ports, mpremote.transport_serial, subprocess\n"
        "import typer, rich.live, getpass\n"  # these choose by platform themselves
        "sys.modules.update(dict.fromkeys('fcntl termios tty pty resource'.split()))\n"
        "import beliefmesh.api.run, beliefmesh.api.deploy, beliefmesh.api.collect\n"
        "import beliefmesh.cli.selftest, beliefmesh.boards.images.flash"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_answers_of_several_boards_are_parsed_side_by_side():
    """A collection in mid-parse lets another thread parse, which Python 3.11 does not survive."""
    answer = [[number] for number in range(1000)]
    board = SimpleNamespace(run=lambda *_: repr(answer), label="board")

    def let_others_run(*_):
        time.sleep(0.001)

    gc.callbacks.append(let_others_run)
    try:
        answers = attempt_all(lambda _: Connection.query(board, ""), range(8))
    finally:
        gc.callbacks.remove(let_others_run)
    assert answers == [answer] * 8
