"""Stopping a virtual board that is in deep sleep."""

import threading

import pytest

from beliefmesh import feedback
from beliefmesh.boards.serial import connection
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.virtual import BoardSpec, VirtualBoards
from tests.support.command import cli
from tests.support.rfc2217_server import rfc2217_server
from tests.support.virtual import eventually, needs_micropython

pytestmark = needs_micropython

# As a battery node: awake for seconds after a reset, and only for a moment after a sleep.
SLEEPER = """
import machine, time
time.sleep({cold_s} if machine.reset_cause() != machine.DEEPSLEEP_RESET else 0.15)
machine.deepsleep({sleep_ms})
"""


def put_to_sleep(board, sleep_ms=3_600_000):
    board.power_off()
    (board.flash / "main.py").write_text(SLEEPER.format(cold_s=0, sleep_ms=sleep_ms))
    board.power_on()
    eventually(lambda: board.asleep)
    (board.flash / "main.py").write_text(SLEEPER.format(cold_s=7, sleep_ms=sleep_ms))


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setattr(connection, "_ASLEEP_S", 1.0)
    with VirtualBoards(1, paced=False) as boards:
        yield boards[0]


def test_a_bridge_with_reset_lines_wakes_it_unaided(board):
    put_to_sleep(board)
    with rfc2217_server(board.port, on_reset=board.reset) as url:
        status, out, err = cli("boards", "--port", url)
    assert status == 0 and board.mac.hex(":") in out and "press" not in err


def test_without_them_the_user_is_asked_and_waited_for(board, monkeypatch):
    put_to_sleep(board)
    notes = []

    def hand(text):
        notes.append(text)
        threading.Timer(1, board.reset).start()

    monkeypatch.setattr(feedback, "note", hand)
    with Connection(board.port) as line:
        line.interrupt(patience_s=2)
        assert line.identify().mac == board.mac
    press = "press its reset button (EN or RST, not BOOT)"
    assert notes == [f"{board.port} is silent. If it is asleep, {press} now."]


def test_a_wake_that_comes_meanwhile_is_caught(board):
    put_to_sleep(board, sleep_ms=1500)
    with Connection(board.port) as line:
        assert line.identify().mac == board.mac
    assert 1 <= board.wakes <= 2


def test_if_nobody_presses_the_error_says_what_to(board, monkeypatch):
    monkeypatch.setattr(connection, "_HAND_S", 0.1)
    put_to_sleep(board)
    with Connection(board.port) as line, pytest.raises(BoardError, match=r"asleep.*EN or RST"):
        line.interrupt()


def test_a_port_that_sleeps_with_its_chip_is_explained():
    with VirtualBoards([BoardSpec(own_usb=True)], paced=False) as boards:
        port = boards[0].port
        put_to_sleep(boards[0])
        status, _, err = cli("boards", "--port", port)
        assert status == 2 and "has no port while it sleeps: press its reset button" in err
        boards[0].reset()
        assert cli("boards", "--port", port)[0] == 0
