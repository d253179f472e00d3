import math
from types import SimpleNamespace

import pytest

from beliefmesh.plan import make_plan
from beliefmesh.scenario import Scenario
from beliefmesh.simulator import Simulation
from beliefmesh.sites.geometry import site_from_positions
from beliefmesh_core.ticks import MASK
from beliefmesh_node.board import serial_log

BYTES_PER_MS = 11.52
FIFO = 128
TICK_MS = 10


class Uart:
    """An ESP32's console: a write that overfills the FIFO sleeps in whole system ticks."""

    def __init__(self):
        self.now = self.empty_at = 0
        self.sent = ""

    def write(self, text):
        self.sent += text
        size = len(text) + text.count("\n")
        self.empty_at = max(self.empty_at, self.now) + size / BYTES_PER_MS
        blocked = self.empty_at - FIFO / BYTES_PER_MS - self.now
        if blocked > 0.1:
            self.now += math.ceil(blocked / TICK_MS) * TICK_MS


@pytest.fixture
def uart(monkeypatch):
    uart = Uart()
    monkeypatch.setattr(serial_log, "sys", SimpleNamespace(stdout=uart))
    return uart


def test_a_busy_node_is_never_held_up_and_the_overflow_is_refused(uart):
    log = serial_log.SerialLog(14_000)
    accepted = ""
    for step in range(3000):
        line = f"{step} {'x' * (step * 37 % 400)}\n"
        accepted += line if log.write(line) else ""
        uart.now = step * 3
        log.work((MASK - 500 + uart.now) & MASK, 0)
        assert uart.now == step * 3
        assert len(accepted) - len(uart.sent) <= 14_000
    assert len(uart.sent) > 0.9 * 9000 * BYTES_PER_MS
    log.flush()
    assert uart.sent == accepted


def test_at_115200_baud_a_node_with_12_neighbors_drops_no_record(uart):
    ring = [(math.cos(n) * (1 + n / 20), math.sin(n)) for n in range(13)]
    site = site_from_positions("ring", [f"n{n}" for n in range(13)], ring, radius=9)
    lines = []

    class Logged(Simulation):
        def log(self, node, line):
            if node == 0:
                lines.append((self.events.now * 1000, line))
            return True

    Logged(make_plan(site, Scenario(weights="measured"))).run_until(35)
    everything = "".join(line for _, line in lines)
    assert everything.count(" node ") == 2  # the checkpoint after 30 s is in it
    log = serial_log.SerialLog(14_000)
    while lines or log.lines:
        while lines and lines[0][0] <= uart.now:
            assert log.write(lines.pop(0)[1])
        started = uart.now
        sleep_ms = log.work(uart.now, 20)
        assert uart.now - started <= 20 + TICK_MS
        uart.now += 3 + math.ceil(sleep_ms / TICK_MS) * TICK_MS
    assert uart.sent == everything


def test_neither_an_empty_print_nor_a_checkpoint_without_memory_stops_the_log(uart):
    def checkpoint():
        yield "first\n"
        raise MemoryError

    log = serial_log.SerialLog(4600)
    assert log.write("") and log.defer(checkpoint(), 500) and log.write("last\n")
    log.work(0, 20)
    assert (uart.sent, log.queued, log.lines) == ("first\nlast\n", 0, [])


def test_a_checkpoint_that_is_longer_than_the_queue_leaves_room_for_what_follows(uart):
    log = serial_log.SerialLog(4600)
    assert log.defer(iter(["state\n"] * 30), 7000)
    assert log.write("hold\n")
    log.flush()
    assert (uart.sent, log.queued) == ("state\n" * 30 + "hold\n", 0)
