"""The loop that joins the station to the radio, the clock, the log and the watchdog."""

import os
import select
import sys
import time

from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_node.board import boot_count, chip
from beliefmesh_node.board.garbage import FRAMES_IN_AN_UPDATE, HEAP_FOR_A_FRAME, MOST_FRAMES
from beliefmesh_node.board.radio import Radio
from beliefmesh_node.scheduler import Scheduler
from beliefmesh_node.stations import station_class

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.board.gateway_line import GatewayLine
    from beliefmesh_node.board.log_queue import LogQueue
    from beliefmesh_node.board.watchdog import Watchdog
    from beliefmesh_node.settings import Settings

RUNNING = "running, with its log on flash. Ctrl-C stops it."
_LONGEST_SLEEP_MS = 100  # how long a key on the console can wait
_KEYS_IN_A_TURN = 40  # four of a host's confirmations
_CHORES_MS = 1000
_HEALTHY_CHORES = 600  # after ten good minutes, earlier failures no longer slow a restart
_CHORES_IN_A_COUNT = 4  # counting the heap takes as long as two collections
# The log's queue holds a block of flash, or a checkpoint and what is logged while that goes out.
# It is longer only where the heap is larger than a plain ESP32's.
_LEAST_QUEUE = 4600
_QUEUE_FOR_A_NEIGHBOR = 80
_AMPLE_HEAP = 48000
LONGEST_QUEUE = 32000


def clock() -> int:
    return time.ticks_ms() & MASK  # type: ignore[operator]


class Driver:
    def __init__(
        self, settings: "Settings", key: bytes, log: "LogQueue", watchdog: "Watchdog"
    ) -> None:
        self.log = log
        self.logs_to_flash = settings.log_to == "flash"
        self.watchdog = watchdog
        radio = self.radio = Radio(settings.channel, settings.tx_power)
        self.receive = radio.receive  # with `send`, the radio that the scheduler works with
        self.boot, saved = boot_count.advance()
        now = self.chores_at = clock()
        self.chores = self.frames_left = self.frames_that_fit = 0
        self.station = station_class(settings)(
            settings, key, radio.mac, self.boot, now, log.write, watchdog.cause, log.defer
        )
        if self.station.uplink:
            self.station.uplink.begin(now, os.urandom(2))  # truly random, now that Wi-Fi is on
        self.line: GatewayLine | None = None
        if settings.gateway:
            from beliefmesh_node.board import gateway_line

            self.line = gateway_line.attached(log, self.station, now)
        self.scheduler = Scheduler(self.station, self, time.ticks_ms)  # type: ignore[arg-type]
        self._confirm(saved)
        self.console = select.poll()
        self.console.register(sys.stdin, select.POLLIN)
        self.stopped = False
        self._count()

    def run(self) -> None:
        timeout_ms = 0
        while not self.stopped:
            timeout_ms = self.turn(timeout_ms)

    def turn(self, timeout_ms: int) -> int:
        """Hear frames for this long, and do what is due. Returns how long to listen next."""
        scheduler, log = self.scheduler, self.log
        self.frames_left -= scheduler.hear(max(self.frames_left, 1), timeout_ms)
        if self.frames_left <= 0:
            self.frames_left = self.frames_that_fit
            chip.collect()
            return 0
        if since(clock(), self.chores_at) >= 0:
            self._do_chores(clock())
            return 0
        if scheduler.work(scheduler.record_is_due and log.has_room()):
            self.frames_left -= FRAMES_IN_AN_UPDATE
        keys = _KEYS_IN_A_TURN
        while keys and not self.stopped and any(self.console.ipoll(0)):
            self._obey(sys.stdin.buffer.read(1))
            keys -= 1
        now = clock()
        pause_ms = log.work(now, min(self.station.wait(now), _LONGEST_SLEEP_MS))
        if not log.lines:
            pause_ms = 0 if scheduler.record_is_due else _LONGEST_SLEEP_MS
        return self.line.serve(pause_ms) if self.line else pause_ms

    def send(self, to: bytes, frame: bytes) -> None:
        if self.station.node.boot != self.boot:  # the sequence number has wrapped
            self.boot = self.station.node.boot
            self._confirm(boot_count.advance()[1])
        self.radio.send(to, frame)

    def tell(self, news: str) -> None:
        """With the log on flash, the console shows nothing else. `deploy` listens for this."""
        if self.logs_to_flash:
            print("beliefmesh: " + news)

    def close(self) -> None:
        self.log.flush()  # room for the last records
        self._count()
        self.station.close(clock())

    def _obey(self, key: bytes) -> None:
        if self.line:
            self.line.outlet.obey(clock(), key)
        if key == b"\x03":
            self.stopped = True
        elif key == b"?":  # a host that has just plugged in asks who we are
            self.station.journal.checkpoint_at = clock()
            self.scheduler.record_is_due = True
            if not self.line:
                self.tell("this board is no gateway.")

    def _do_chores(self, now: int) -> None:
        self.chores_at = after(now, _CHORES_MS)
        self.watchdog.feed()
        self.chores = self.chores % _HEALTHY_CHORES + 1
        if not self.chores % _CHORES_IN_A_COUNT:
            self._count()
        if self.chores == _HEALTHY_CHORES:
            self.watchdog.failures = 0
        trouble = self.radio.check(now)
        if trouble:
            self.station.note(now, "radio restarted: " + trouble)

    def _count(self) -> None:
        counters, radio = self.station.counters, self.radio
        free = counters["heap"] = chip.pace_collector()
        fit = max(free // HEAP_FOR_A_FRAME, 2 * FRAMES_IN_AN_UPDATE)  # or no update would ever run
        self.frames_left = self.frames_that_fit = min(fit, MOST_FRAMES)
        needed = _LEAST_QUEUE + _QUEUE_FOR_A_NEIGHBOR * len(self.station.node.table.macs)
        self.log.limit = min(max(needed, (free - _AMPLE_HEAP) // 4), LONGEST_QUEUE)
        counters["rx_dropped"] = radio.espnow.stats()[4]
        counters["send_errors"] = radio.send_errors
        counters["radio_restarts"] = radio.restarts

    def _confirm(self, saved: bool) -> None:
        if not saved:
            self.station.note(clock(), "the boot counter could not be saved; is the flash full?")
