"""The loop that joins the station to the radio, the clock, the log and the watchdog."""

import io
import select
import sys
import time

from beliefmesh_core.ticks import MASK, since
from beliefmesh_node.board import boot_count, chip
from beliefmesh_node.board.radio import Radio
from beliefmesh_node.station import station_class

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.board.log_queue import LogQueue
    from beliefmesh_node.board.watchdog import Watchdog
    from beliefmesh_node.settings import Settings

RUNNING = "running, with its log on flash. Ctrl-C stops it."
_LONGEST_SLEEP_MS = 100  # how long a key on the console can wait
_CHORES_MS = 1000
_HEALTHY_CHORES = 600  # after ten good minutes, earlier failures no longer slow a restart


def clock() -> int:
    return time.ticks_ms() & MASK  # type: ignore[operator]


def describe(problem: BaseException) -> str:
    text = io.StringIO()
    sys.print_exception(problem, text)
    return str(text.getvalue()).strip()[-1000:]


class Driver:
    def __init__(
        self, settings: "Settings", key: bytes, log: "LogQueue", watchdog: "Watchdog"
    ) -> None:
        self.log = log
        self.logs_to_flash = settings.log_to == "flash"
        self.watchdog = watchdog
        self.radio = Radio(settings.channel, settings.tx_power)
        log.limit = min(log.limit, chip.free_heap() // 4)  # now that Wi-Fi has taken its share
        self.boot, saved = boot_count.advance()
        now = self.chores_at = clock()
        self.chores = 0
        mac, cause = self.radio.mac, watchdog.cause
        self.station = station_class(settings)(settings, key, mac, self.boot, now, log.write, cause)
        if settings.neighbors:
            settings.neighbors.clear()  # the node has them now, in a fifth of the heap
        self._confirm(saved)
        self.console = select.poll()
        self.console.register(sys.stdin, select.POLLIN)
        self.stopped = False
        self._count()

    def run(self) -> None:
        while not self.stopped:
            idle_ms = min(self.station.wait(clock()), _LONGEST_SLEEP_MS)
            sleep_ms = self.log.work(clock(), idle_ms)
            self.turn(min(sleep_ms, self.station.wait(clock())))

    def turn(self, sleep_ms: int) -> None:
        """Wait this long for frames, then do all that is due."""
        station = self.station
        self.radio.receive(station, clock, sleep_ms)
        now = clock()
        if not station.wait(now):
            frames = station.tick(now)
            if station.node.boot != self.boot:  # the sequence number has wrapped
                self.boot = station.node.boot
                self._confirm(boot_count.advance()[1])
            for to, frame in frames:
                self.radio.send(to, frame)
        if since(now, self.chores_at) >= _CHORES_MS:
            self._do_chores(now)
        for _ in self.console.ipoll(0):
            self._obey(sys.stdin.buffer.read(1))

    def tell(self, news: str) -> None:
        """With the log on flash, the console shows nothing else. `deploy` listens for this."""
        if self.logs_to_flash:
            print("beliefmesh: " + news)

    def close(self) -> None:
        self.log.flush()  # room for the last records
        self._count()
        self.station.close(clock())

    def _obey(self, key: bytes) -> None:
        if key == b"\x03":
            self.stopped = True
        elif key == b"?":  # a host that has just plugged in asks who we are
            self.station.journal.checkpoint(clock())

    def _do_chores(self, now: int) -> None:
        self.chores_at = now
        self.watchdog.feed()
        if self.chores < _HEALTHY_CHORES:
            self.chores += 1
        else:
            self.watchdog.failures = 0
        trouble = self.radio.check(now)
        if trouble:
            self.station.note(now, "radio restarted: " + trouble)
        self._count()

    def _count(self) -> None:
        counters, radio = self.station.counters, self.radio
        counters["heap"] = chip.pace_collector()
        counters["rx_dropped"] = radio.espnow.stats()[4]
        counters["send_errors"] = radio.send_errors
        counters["radio_restarts"] = radio.restarts

    def _confirm(self, saved: bool) -> None:
        if not saved:
            self.station.note(clock(), "the boot counter could not be saved; is the flash full?")
