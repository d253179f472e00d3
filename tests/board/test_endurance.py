"""The firmware on virtual boards that are mistreated. The slow cases share one set of boards."""

import time

import pytest

from beliefmesh.boards.serial.connection import INTERRUPT
from beliefmesh.logs import fields
from beliefmesh.virtual import BoardSpec
from beliefmesh_node.board import paths
from tests.support.virtual import (
    Console,
    connected,
    eventually,
    needs_micropython,
    on_flash,
    preinstall,
    start_with,
)

pytestmark = needs_micropython

CASES = ("wrapping", "deaf", "jammed", "stuck", "faulty", "flash")
STUCK_APP = """
import machine, time
async def main(mesh):
    while not mesh.center: await mesh.changed()
    machine.WDT(timeout=200)
    while True: time.sleep_ms(50)
"""
FAULTY_APP = """
async def main(mesh):
    mesh._station.tick = lambda now: 1 // 0
"""


@pytest.fixture(scope="module")
def cases():
    """The first three form a network; the others are alone on their channels."""
    specs = [BoardSpec(clock_ms=(1 << 30) - 2000 if n == 0 else 0) for n in range(len(CASES))]
    with connected(specs) as (boards, connections):
        trio = [board.mac.hex() for board in list(boards)[:3]]
        for mac, board in zip(trio, boards, strict=False):
            start_with(board, {"neighbors": {other: [9, 9] for other in trio if other != mac}})
        start_with(boards[3], {"channel": 3, "neighbors": {}}, STUCK_APP)
        start_with(boards[4], {"channel": 4}, FAULTY_APP)
        start_with(boards[5], {"channel": 5, "log_to": "flash"})
        consoles = [Console(connection) for connection in connections]
        eventually(lambda: all(len(held(console).links) == 2 for console in consoles[:3]))
        boards[1].deafen()
        boards[2].jam()
        yield dict(zip(CASES, zip(boards, consoles, strict=True), strict=True))


def held(console):
    return fields.hold(["- - - -", *console.fields("hold")][-1])


def test_a_stuck_send_queue_is_cleared(cases):
    _, console = cases["jammed"]
    console.wait_for("note radio restarted: the send queue is stuck")
    assert len(console.fields("boot")) == 1


def test_the_watchdog_restarts_a_stuck_board_and_the_log_says_why(cases):
    _, console = cases["stuck"]
    eventually(lambda: len(console.fields("boot")) > 1)
    assert console.fields("boot")[:2] == [
        "power-on or brownout",
        "watchdog: stuck in the application",
    ]
    assert [record[0] for record in console.records("boot")][:2] == [1, 2]


def test_an_error_in_the_node_is_logged_and_restarts_the_board(cases):
    _, console = cases["faulty"]
    eventually(lambda: len(console.fields("boot")) > 1)
    assert "Traceback" in console.fields("note")[0]
    assert console.fields("boot")[1].startswith("error: ZeroDivisionError")


def test_ctrl_c_writes_the_flash_log_to_its_end(cases):
    board, console = cases["flash"]
    console.wait_for("log on flash")
    console.connection.interrupt()
    [segment] = on_flash(board, paths.LOGS).iterdir()
    kinds = [line.split()[4] for line in segment.read_text().split("\n") if line]
    assert (kinds[0], kinds[-1]) == ("boot", "stat")
    assert console.records() == []


def test_a_silent_receiver_is_restarted_and_the_links_return_across_a_wrapped_clock(cases):
    consoles = [cases[name][1] for name in CASES[:3]]
    wrapping, deaf, _ = consoles
    deaf.wait_for("note radio restarted: nothing heard")
    eventually(lambda: all(len(held(console).links) == 2 for console in consoles))
    assert not deaf.fields("lost")  # it heard nobody, so it blamed nobody
    assert [len(console.fields("boot")) for console in consoles] == [1, 1, 1]
    assert wrapping.records()[-1][2] < 1 << 20
    deaf.connection.send(INTERRUPT)
    deaf.wait_for_stop()
    assert fields.counters(deaf.fields("stat")[-1])["radio_restarts"] >= 1
    numbers = [record[1] for record in deaf.records()]
    assert numbers == list(range(len(numbers)))


def test_endless_strangers_restart_the_board_before_its_heap_is_gone():
    with connected([BoardSpec(heap_bytes=200 << 10)]) as (boards, [connection]):
        start_with(boards[0], {"neighbors": {}})
        console = Console(connection)
        strangers = (n.to_bytes(6, "big") for n in range(1 << 40))
        console.wait_for(" hold ")

        def flood():
            for _ in range(4):
                boards.inject(next(strangers), b"hello")
            return console.fields("boot")[1:]

        assert eventually(flood)[0].startswith("error: MemoryError: no room beside ESP-NOW's table")


def test_64_members_are_reached_through_20_peers_and_a_full_queue_never_blocks():
    with connected(1) as (boards, [connection]):
        preinstall(boards[0], {})
        connection.run(
            "from beliefmesh_node.board.radio import Radio\nradio = Radio(1)\n"
            "for n in range(128):\n"
            " radio.send(bytes([2, 1, 0, 0, 0, n % 64]), b'x'); radio.send(b'\\xff' * 6, b'x')"
        )
        state = "print((radio.espnow.stats()[0], radio.send_errors, radio.espnow.peer_count()[0]))"
        assert connection.query(state) == (256, 0, 20)
        boards[0].jam()
        connection.run("while not radio.espnow._jammed: radio.espnow.irecv(5)")
        connection.run("for n in range(100): radio.send(b'\\xff' * 6, b'x')")
        assert connection.query(state) == (256 + 10, 90, 20)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"format": 99}, "need newer firmware). Deploy again."),
        ({"channel": 13}, "this board refuses Wi-Fi channel 13; use 1 to 11"),
    ],
)
def test_settings_that_cannot_be_used_leave_a_message_and_the_repl(settings, message):
    with connected(1) as (boards, [connection]):
        start_with(boards[0], settings)
        Console(connection).wait_for(message)
        assert connection.query("print(1)") == 1


def test_ctrl_c_at_any_moment_of_booting_gives_the_repl():
    with connected(1) as (boards, [connection]):
        start_with(boards[0], {"log_to": "flash"})
        for delay_ms in range(0, 120, 10):
            boards[0].reset()
            time.sleep(delay_ms / 1000)
            assert b"MemoryError" not in connection.interrupt()


def test_ctrl_c_stops_an_application_that_never_awaits():
    app = "import time\nprint('looping')\nwhile True: time.sleep_ms(5)"
    with connected(1) as (boards, [connection]):
        start_with(boards[0], {"log_to": "flash"}, app)
        Console(connection).wait_for("looping")
        assert b"rst:" not in connection.interrupt()
