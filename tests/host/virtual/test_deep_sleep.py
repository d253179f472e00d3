import ast
import re
import time

import pytest

from beliefmesh.boards.serial.problems import BoardCodeError
from beliefmesh.errors import InputError
from beliefmesh.virtual import BoardSpec, VirtualBoards
from tests.support.virtual import Console, connected, eventually, is_running, needs_micropython

pytestmark = needs_micropython

TELL = """
import machine
print('woke', (machine.reset_cause(), machine.wake_reason(), machine.RTC().memory()), 'then')
"""
SLEEP = "import esp32, machine\nfrom machine import Pin\nmachine.RTC().memory(b'kept')\n"
CHIPS = {
    "ESP32": BoardSpec(sleep_drift=1.0),
    "ESP32-S3": BoardSpec(chip="ESP32-S3"),
    "ESP32-C3": BoardSpec(chip="ESP32-C3"),
    "ESP32-C2": BoardSpec(chip="ESP32-C2"),
    "1.21": BoardSpec(release=(1, 21)),
}


@pytest.fixture(scope="module")
def chips():
    with connected(list(CHIPS.values())) as (boards, connections):
        for board in boards:
            (board.flash / "main.py").write_text(TELL)
        yield dict(zip(CHIPS, zip(boards, connections, strict=True), strict=True))


def launched(chips, chip, code):
    board, connection = chips[chip]
    connection.interrupt()
    connection.launch(SLEEP + code)
    return board, Console(connection)


def next_start(console):
    return ast.literal_eval(eventually(lambda: re.search("woke (.*) then", console.text()))[1])


@pytest.mark.parametrize(("chip", "kept"), [("1.21", b"kept"), ("ESP32-C2", b"")])
def test_a_wake_is_a_new_interpreter_that_finds_only_rtc_memory(chips, chip, kept):
    board, console = launched(chips, chip, "import sys; sys.stdin.read(1); machine.deepsleep(10)")
    before, wakes = board.pid, board.wakes
    console.connection.send(b"x")
    assert next_start(console) == (4, 4, kept)
    assert not is_running(before)
    assert board.wakes == wakes + 1


def test_the_sleep_timer_drifts_and_the_time_of_day_with_it(chips):
    started_ns = time.time_ns()
    _, console = launched(chips, "ESP32", "machine.deepsleep(300)")
    next_start(console)
    assert time.time_ns() - started_ns > 600e6
    console.connection.interrupt()
    assert console.connection.query("import time; print(time.time_ns())") < time.time_ns() - 290e6
    drifts = {BoardSpec(mac=bytes([2, 0, 0, 0, 0, n])).drift for n in range(20)}
    assert -0.03 <= min(drifts) < -0.01 and 0.01 < max(drifts) <= 0.03


def test_a_sleeper_ignores_ctrl_c_and_its_watchdog_and_a_power_cut_clears_its_memory(chips):
    board, console = launched(chips, "ESP32", "machine.WDT(timeout=300); machine.deepsleep()")
    eventually(lambda: board.asleep)
    console.connection.send(b"\x03")
    board.power_on()
    time.sleep(0.4)
    assert board.asleep and board.pid is None
    board.power_off()
    board.power_on()
    assert next_start(console) == (1, 0, b"")


@pytest.mark.parametrize(
    ("chip", "arm", "reason"),
    [
        ("ESP32", "esp32.wake_on_ext0(Pin(4, Pin.IN, Pin.PULL_UP), esp32.WAKEUP_ALL_LOW)", 2),
        ("ESP32", "Pin(4).irq(trigger=Pin.WAKE_LOW, wake=machine.DEEPSLEEP)", 2),
        ("ESP32", "esp32.wake_on_ext1(pins=(Pin(2), Pin(4)), level=esp32.WAKEUP_ALL_LOW)", 3),
        ("ESP32-S3", "esp32.wake_on_ext1((Pin(3), Pin(4)), esp32.WAKEUP_ALL_LOW)", 3),
        ("ESP32-C3", "esp32.wake_on_gpio((Pin(4),), esp32.WAKEUP_ALL_LOW)", 7),
    ],
)
def test_a_pin_ends_a_sleep_early(chips, chip, arm, reason):
    board, console = launched(chips, chip, arm + "; machine.deepsleep(86_400_000)")
    eventually(lambda: board.asleep)
    board.drive(2, 0)
    board.drive(4, 1)
    assert board.asleep
    board.drive(4, 0)
    assert next_start(console) == (4, reason, b"kept")
    console.connection.interrupt()
    read = "from machine import Pin; print(Pin(4, Pin.IN, Pin.PULL_UP).value())"
    assert console.connection.query(read) == 0
    board.drive(2, None)
    board.drive(4, None)
    assert console.connection.query(read) == 1
    with pytest.raises(InputError, match="pins 0 to 48"):
        board.drive(49, 0)


@pytest.mark.parametrize(
    ("chip", "code", "error"),
    [
        ("ESP32", "esp32.wake_on_ext0(Pin(5), 0)", "invalid pin"),
        ("ESP32", "esp32.wake_on_gpio([4], 0); machine.deepsleep()", "not supported on this chip"),
        ("ESP32", "machine.deepsleep(1.5)", "TypeError"),
        ("ESP32", "machine.deepsleep(1 << 31)", "OverflowError"),
        ("ESP32", "machine.RTC().memory(bytes(2049))", "buffer too long"),
        ("ESP32-C3", "esp32.wake_on_ext0", "AttributeError"),
        ("ESP32-C3", "esp32.wake_on_gpio([9], 0); machine.deepsleep()", "pin not supported"),
        ("1.21", "esp32.wake_on_gpio", "AttributeError"),
    ],
)
def test_each_chip_refuses_what_the_real_one_does(chips, chip, code, error):
    connection = chips[chip][1]
    connection.interrupt()
    with pytest.raises(BoardCodeError, match=error):
        connection.run(SLEEP + code)


def test_each_change_to_the_flash_is_counted_and_no_read_is(chips):
    board, connection = chips["ESP32-S3"]
    connection.interrupt()
    for code, writes in [
        ("import os; open('main.py').read(); os.stat('main.py'); os.listdir()", 0),
        ("with open('a', 'w') as file: file.write('x')", 2),
        ("os.rename('a', 'b'); os.remove('b'); os.mkdir('c'); os.rmdir('c')", 4),
    ]:
        before = board.flash_writes
        connection.run(code)
        assert board.flash_writes - before == writes


def test_a_chips_own_usb_port_is_gone_while_it_sleeps():
    with VirtualBoards([BoardSpec(own_usb=True)], paced=False) as boards:
        board, ports = boards[0], boards.ports
        board.power_off()
        (board.flash / "main.py").write_text("import machine; machine.deepsleep()")
        board.power_on()
        eventually(lambda: board.asleep)
        assert boards.ports == []
        (board.flash / "main.py").unlink()
        board.reset()
        assert boards.ports == ports
