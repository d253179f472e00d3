"""The firmware on virtual boards that have the quirks of real chips and MicroPython releases."""

import pytest

import beliefmesh
from beliefmesh.boards.serial.problems import BoardCodeError
from beliefmesh.runs import open_run
from beliefmesh.virtual import BoardSpec
from beliefmesh_core.rating import COST_SCALE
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

STRANGER = bytes([2, 9, 9, 9, 9, 9])
LISTENER = """
from beliefmesh_node.board.radio import Radio
radio, heard = Radio(1), []
def listen_until(done):
    while not done():
        if frame := radio.receive(10): heard.append(bytes(frame[1]))
"""
WATCHDOG = "from beliefmesh_node.board.watchdog import Watchdog\nwatchdog = Watchdog()\n"


@pytest.mark.parametrize("fault", ["half written", "too long"])
def test_the_frame_after_a_misread_one_is_heard(fault):
    with connected(1) as (boards, [board]):
        preinstall(boards[0], {})
        board.run(LISTENER + f"radio.send({STRANGER}, b'x')")
        if fault == "half written":
            boards[0].tear()
        boards.inject(STRANGER, bytes(21 if fault == "half written" else 1001))
        board.run("listen_until(lambda: radio.espnow.stats()[3])")
        boards.inject(STRANGER, b"next")
        board.run(f"listen_until(lambda: heard); radio.send({STRANGER}, b'x')")
        assert board.query("print((heard, radio.restarts, radio.send_errors))") == ([b"next"], 1, 0)


def test_the_processor_runs_as_fast_as_its_chip_can():
    speeds = {"ESP32": 240, "ESP32-C3": 160, "ESP32-C2": 120}
    with connected([BoardSpec(chip=chip) for chip in speeds]) as (boards, connections):
        for board in boards:
            start_with(board, {"neighbors": {}})
        for connection, mhz in zip(connections, speeds.values(), strict=True):
            Console(connection).wait_for(" hold ")
            assert connection.query("import machine; print(machine.freq())") == mhz * 1_000_000


@pytest.mark.parametrize(
    ("kilobytes", "gain"),
    [
        pytest.param([(32, 32), (6, 2)], 0, id="only Wi-Fi's last block"),
        pytest.param([(60, 56), (32, 32)], 56, id="one more step"),
        pytest.param([(4096, 4096), (32, 32)], 4096, id="PSRAM"),
    ],
)
def test_the_free_heap_counts_only_growth_that_spares_wifi(kilobytes, gain):
    regions = [(0, free << 10, largest << 10, 0) for free, largest in kilobytes]
    with connected(1) as (boards, [board]):
        preinstall(boards[0], {})
        counted, in_heap = board.query(
            f"import esp32; esp32.idf_heap_info = lambda _: {regions}\n"
            "from beliefmesh_node.board.chip import free_heap\n"
            "print((free_heap(), esp32.gc.mem_free()))"  # the interpreter's own `gc`
        )
    assert counted == pytest.approx(in_heap + (gain << 10), abs=1024)


def test_the_logs_queue_is_sized_by_what_wifi_leaves():
    app = (
        "from beliefmesh_node.board.chip import free_heap\n"
        "async def main(mesh): print('sized', _LOG.limit, free_heap())"
    )
    spy = (
        "import builtins\nfrom beliefmesh_node.board import boot\n"
        "def spy(settings, opened=boot._open_log):\n"
        " builtins._LOG = opened(settings); return _LOG\n"
        "boot._open_log = spy\n"
        "import esp32; esp32.gc.collect(); ballast = bytearray(esp32.gc.mem_free() - 110000)"
    )
    with connected(1) as (boards, [connection]):
        on_flash(boards[0], "boot.py").write_text(spy)
        start_with(boards[0], {"log_to": "flash", "neighbors": {}}, app)
        console = Console(connection)
        console.wait_for("running")
        limit, free = map(int, console.text().partition("sized")[2].split()[:2])
    assert (free - 48_000) // 4 <= limit <= (110_000 - 48_000) // 4


def test_a_board_that_needs_a_low_power_is_heard_only_with_it():
    weak = BoardSpec(max_tx_power=8.5)
    with connected([BoardSpec(), weak, weak]) as (boards, connections):
        for board, settings in zip(boards, ({}, {}, {"tx_power": 8.5}), strict=True):
            start_with(board, settings)
        consoles = [Console(connection) for connection in connections]
        eventually(lambda: all(console.fields("tx") for console in consoles))
        eventually(lambda: len(consoles[0].fields("step")) > 20 and consoles[0].fields("peer"))
        assert {peer.split()[1] for peer in consoles[0].fields("peer")} == {boards[2].mac.hex()}
        power = "import network; w = network.WLAN(); w.active(True); print(w.config('txpower'))"
        assert connections[2].query(power) == 20


@pytest.mark.parametrize("spec", [BoardSpec(release=(1, 21)), BoardSpec(chip="ESP32-C2")])
def test_a_failure_is_named_and_counted_where_a_reset_clears_rtc_memory(spec):
    with connected([spec]) as (boards, [board]):
        preinstall(boards[0], {})
        on_flash(boards[0], "main.py").write_text(
            "import machine; kept = machine.RTC().memory()\n"
            + WATCHDOG
            + "print('found', kept, watchdog.failures, watchdog.cause)\n"
            "if watchdog.failures < 2: watchdog.restart('error: why')"
        )
        boards[0].reset()
        Console(board).wait_for("found b'' 2 error: why")
        assert not on_flash(boards[0], paths.FAILURE).exists()


@pytest.mark.parametrize(("chip", "minutes"), [("ESP32", 23 * 60), ("ESP32-C2", 71)])
def test_a_parked_watchdog_leaves_a_long_time_at_the_repl(chip, minutes):
    with connected([BoardSpec(chip=chip)]) as (boards, [board]):
        preinstall(boards[0], {})
        timeout_ms = board.query(
            WATCHDOG + "watchdog.park(); import machine; print(int(machine.WDT._timeout))"
        )
    assert timeout_ms >= minutes * 60_000


def test_releases_that_print_a_scale_differently_get_no_warning(tmp_path):
    with connected([BoardSpec(release=(1, 25)), BoardSpec(release=(1, 26))]) as (boards, lines):
        for board, line in zip(boards, lines, strict=True):
            start_with(board, {"cost_scale": COST_SCALE, "neighbors": {}})
            console = Console(line)
            console.wait_for(" hold ")
            (tmp_path / f"{board.mac.hex()}.log").write_bytes(console.text().encode("latin-1"))
    scales = [identity.cost_scale for identity in open_run(tmp_path).identities.values()]
    assert scales == [27391.37, 27391.373]
    assert not any("cost_scale" in warning for warning in beliefmesh.verify(tmp_path).warnings)


def test_the_guard_against_strangers_fires_while_wifi_still_has_its_last_block():
    with connected(1) as (boards, [board]):
        preinstall(boards[0], {})
        board.run(LISTENER + "import esp32, gc; radio.senders_checked = 0; gc.collect()")
        board.run(
            "gap, ballast = bytes(8000), ()\nwhile esp32.gc.mem_free() > 12000:\n"
            " for _ in range(20): ballast = (ballast,)\n"  # each fits the smallest hole
            " gc.collect()\n"
            "gap = None; gc.collect()"  # the REPL needs some of what is free in one piece
        )
        assert board.query("print(gc.mem_free())") > 40_000
        boards.inject(STRANGER, b"hello")
        with pytest.raises(BoardCodeError, match="no room beside ESP-NOW's table of 1 senders"):
            board.run("listen_until(lambda: heard)")
