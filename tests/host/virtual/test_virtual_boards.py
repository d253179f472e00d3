import signal
import subprocess
import sys
from pathlib import Path

import pytest

from beliefmesh.boards.serial.problems import BoardCodeError, BoardError
from beliefmesh.virtual import BoardSpec, VirtualBoards
from tests.support.virtual import Console, connected, eventually, is_running, needs_micropython

pytestmark = needs_micropython

RADIO = """
import espnow, network, time
ALL = b'\\xff' * 6
wlan = network.WLAN(network.STA_IF)
wlan.active(True)
wlan.config(pm=wlan.PM_NONE)
link = espnow.ESPNow()
link.active(True)
link.add_peer(ALL)
"""


@pytest.fixture(scope="module")
def trio():
    with connected(3) as made:
        yield made


@pytest.fixture
def radios(trio):
    boards, connections = trio
    for connection in connections:
        connection.interrupt()
        connection.run(RADIO + "wlan.config(channel=1)")
    return boards, connections


def test_the_mpremote_command_works_unchanged_at_115200_baud(tmp_path):
    (tmp_path / "data.bin").write_bytes(bytes(range(256)) * 3)
    with VirtualBoards(1) as boards:
        command = [sys.executable, "-m", "mpremote", "connect", boards[0].port]
        command += ["cp", tmp_path / "data.bin", ":", "+", "ls", "+", "eval", "6 * 7"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert (boards[0].flash / "data.bin").read_bytes() == bytes(range(256)) * 3
    assert "768 data.bin" in printed
    assert printed.split()[-1] == "42"


def test_input_beyond_the_buffer_of_a_busy_board_is_lost():
    with connected(1, paced=True) as (_, [board]):
        board.launch(
            "import select, sys, time\n"
            "try: print('busy'); time.sleep(60)\n"
            "except KeyboardInterrupt: poll = select.poll(); n = 0\n"
            "poll.register(sys.stdin, select.POLLIN)\n"
            "while poll.poll(0): sys.stdin.buffer.read(1); n += 1\n"
            "print(n)"
        )
        Console(board).wait_for("busy")
        board.send(b"x" * 8000 + b"\x03")
        assert 260 <= int(board.finish().split()[-1]) < 8000


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("link.send(ALL, bytes(251), False)", "ESP_ERR_ESPNOW_ARG"),
        ("link.send(b'abcdef', b'x', False)", "ESP_ERR_ESPNOW_NOT_FOUND"),
        ("link.add_peer(ALL)", "ESP_ERR_ESPNOW_EXIST"),
        ("for n in range(20): link.add_peer(bytes([2, 0, 0, 0, 0, n]))", "ESP_ERR_ESPNOW_FULL"),
        ("link.active(False); link.irecv(0)", "ESP_ERR_ESPNOW_NOT_INIT"),
        ("wlan.active(False); link.send(ALL, b'x', False)", "ESP_ERR_ESPNOW_IF"),
        ("wlan.active(False); wlan.config(channel=3)", "Wifi Not Started"),
        ("wlan.config(channel=12)", "RuntimeError: Wifi Unknown Error 0x0102"),
        ("link.peers_table.clear()", "TypeError"),
        ("link.peers_table[ALL] = [0, 0]", "TypeError"),
        ("link.send(ALL, b'x', sync=False)", "TypeError"),
        ("link.send(mac=ALL, message=b'x')", "TypeError"),
        ("link.del_peer(mac=ALL)", "TypeError"),
        ("link.active(flag=True)", "TypeError"),
        ("wlan.active(active=True)", "TypeError"),
        ("network.WLAN(interface=0)", "TypeError"),
        ("wlan.config(name='mac')", "unknown config param"),
        ("import machine; machine.RTC().memory(data=b'x')", "TypeError"),
    ],
)
def test_espnow_is_as_strict_as_the_real_one(trio, code, error):
    board = trio[1][0]
    board.interrupt()
    with pytest.raises(BoardCodeError, match=error):
        board.run(RADIO + code)


def test_a_frame_reaches_its_addressee_on_its_channel(radios):
    boards, (a, b, c) = radios
    c.run("wlan.config(channel=6)")
    a.run("link.send(ALL, b'all')")
    assert b.query("print(link.recv(60000))", 70) == [boards[0].mac, b"all"]
    c.run("wlan.config(channel=1)")
    for to, text in ((1, b"for b"), (2, b"for c")):
        a.run(f"link.add_peer({boards[to].mac}); link.send({boards[to].mac}, {text})")
    assert c.query("print(link.recv(60000)[1])", 70) == b"for c"
    assert c.query(f"print(link.peers_table[{boards[0].mac}][0])") == -46


def test_the_default_receive_buffer_holds_one_full_frame_and_reuses_its_storage(radios):
    _, (a, b, _) = radios
    a.run("for n in range(3): link.send(ALL, bytes([n]) * 250)")
    b.run("link.config(rxbuf=4000)\nwhile sum(link.stats()[3:]) < 3: link.any()")
    assert b.query("print(link.stats()[3:])") == (1, 2)
    b.run("first = link.irecv(0)[1]")
    a.run("link.send(ALL, b'next')")
    assert b.query("link.irecv(60000); print(bytes(first))", 70) == b"next"


def test_a_soft_reset_keeps_wifi_and_a_power_cut_clears_rtc_memory(trio):
    boards, (board, *_) = trio
    state = (
        "import machine, network\nprint((machine.reset_cause(), machine.RTC().memory(), "
        "network.WLAN().config('channel')))"
    )
    board.interrupt()
    board.run(RADIO + "import machine; machine.RTC().memory(b'kept'); wlan.config(channel=9)")
    board.interrupt()
    assert board.query(state) == (5, b"kept", 9)
    board.launch("import machine; machine.WDT(timeout=50)")
    Console(board).wait_for("rst:0xc")
    board.interrupt()
    assert board.query(state)[1:] == (b"kept", 1)
    boards[0].reset()
    board.interrupt()
    assert board.query(state)[1] == b""


def test_main_py_does_not_run_after_boot_py_has_raised():
    with connected(1) as (boards, [board]):
        boards[0].power_off()
        (boards[0].flash / "boot.py").write_text("raise ValueError('in boot')")
        (boards[0].flash / "main.py").write_text("print('in main')")
        boards[0].power_on()
        console = Console(board)
        eventually(lambda: ">>> " in console.text().partition("in boot")[2])
        assert "in main" not in console.text()


def test_flash_and_clock_have_a_boards_limits():
    with connected([BoardSpec(flash_bytes=32768, clock_ms=(1 << 30) - 1)]) as (_, [board]):
        assert board.query("import time; print(time.ticks_ms())") < 1 << 20
        board.write_file("/fits", bytes(20_000))
        with pytest.raises(BoardCodeError) as refused:
            board.write_file("/does-not", bytes(20_000))
        assert refused.value.is_errno(28)


def test_a_replugged_board_has_a_new_port_and_its_old_flash():
    with connected(1) as (boards, [board]):
        board.write_file("/note", b"kept")
        boards[0].unplug()
        assert boards.ports == []
        assert boards[0].pid is None
        with pytest.raises(BoardError, match="port is gone"):
            board.run("pass")
        assert boards[0].replug() != board.port
        assert (boards[0].flash / "note").read_bytes() == b"kept"


def test_no_board_outlives_a_host_that_was_killed():
    script = (
        "from beliefmesh.virtual import VirtualBoards\n"
        "from beliefmesh.boards.serial.connection import Connection\n"
        "boards = VirtualBoards(2, paced=False)\n"
        "Connection(boards[0].port).launch('while True: pass')\n"
        "print(boards[0].pid, boards[1].pid, boards.folder, flush=True)\n"
        "input()"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script], stdin=pipe, stdout=pipe) as host:
        *pids, folder = host.stdout.readline().split()
        assert all(is_running(int(pid)) for pid in pids)
        host.send_signal(signal.SIGKILL)
    eventually(lambda: not any(is_running(int(pid)) for pid in pids))
    eventually(lambda: not Path(folder.decode()).exists())
