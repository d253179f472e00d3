"""The order of a board's work, and the pace that it can keep. The simulator runs this too.

Frames that have arrived come first, since an update should decide on all the news and the radio's
buffer is small. A due update comes next, and the log's long records come last, one to a turn.

The scheduler also times that work. If a beat's worth of frames and one update do not fit into a
beat, the node tells its neighbors of a larger crowd than it hears, and they all slow down.
"""

from beliefmesh_core.ticks import MASK
from beliefmesh_node.pacing import crowd_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from beliefmesh_node.station import Station

    class Radio(Protocol):
        def receive(self, timeout_ms: int) -> "tuple[bytes, bytes | bytearray, int] | None": ...
        def send(self, to: bytes, frame: bytes) -> None: ...


IDLE, UPDATE, RECORD = 0, 1, 2

_BURST = 32  # frames before a due update, so that a flood cannot starve the node's own beat
# Means are taken over so many that one slow turn hardly counts, and then the older half fades.
_FEWEST_FRAMES = 16
_MOST_FRAMES = 512
_MOST_UPDATES = 32
_FRAMES_IN_10_BEATS = 12  # from one neighbor, where surveys overlap with beliefs or claims
_BUSY_PERCENT = 90  # beyond this, the frames of one unlucky beat fill the buffer


class Scheduler:
    def __init__(self, station: "Station", radio: "Radio", ticks_ms: "Callable[[], int]") -> None:
        self.station = station
        self.radio = radio
        self.ticks_ms = ticks_ms
        self.burst = 0  # frames that a due update has waited for
        self.record_is_due = False
        # How many were timed of late, and how many milliseconds they took.
        self.frames = self.frames_ms = self.updates = self.updates_ms = 0

    def hear(self, most: int, timeout_ms: int) -> int:
        """Take in frames until none comes in this time, or an update is due. Returns how many."""
        receive, station, ticks_ms = self.radio.receive, self.station, self.ticks_ms
        wait = station.node.wait
        began = now = ticks_ms() & MASK
        heard = 0
        while heard < most:
            left = wait(now)
            if not left and self.burst >= _BURST:
                break
            patience = timeout_ms - ((now - began) & MASK)
            # Calls keep their variables on the heap. One block of garbage keeps them from taking
            # the same hole each time, past which the allocator would search ever further.
            _ = (heard,)
            frame = receive(left if left < patience else patience if patience > 0 else 0)
            if not frame:
                self.burst = 0
                break
            at = ticks_ms() & MASK
            station.receive(at, frame[0], frame[1], frame[2])
            now = ticks_ms() & MASK
            self.frames_ms += (now - at) & MASK
            self.burst += not left
            heard += 1
        self.frames += heard
        return heard

    def work(self, log_has_room: bool) -> int:
        """Do the update, or else one long record, if that is due. Call it after `hear`."""
        station = self.station
        now = self.ticks_ms() & MASK
        if not station.node.wait(now):
            self.burst = 0
            if not self.updates & 3:
                self._set_pace(now)
            for to, frame in station.tick(now):
                self.radio.send(to, frame)
            self.updates += 1
            self.updates_ms += (self.ticks_ms() - now) & MASK
            work = UPDATE
        elif self.record_is_due and log_has_room:
            station.journal.write_due(now)
            work = RECORD
        else:
            return IDLE
        self.record_is_due = station.journal.due(now) is not None
        return work

    def _set_pace(self, now: int) -> None:
        if self.updates >= _MOST_UPDATES:
            self.updates, self.updates_ms = self.updates // 2, self.updates_ms // 2
        if self.frames < _FEWEST_FRAMES or not self.updates:
            return
        node = self.station.node
        senders = max(len(node.table.macs), node.pulse.least_crowd)
        busy_ms = senders * _FRAMES_IN_10_BEATS * self.frames_ms // (10 * self.frames)
        crowd = crowd_for((busy_ms + self.updates_ms // self.updates) * 100 // _BUSY_PERCENT)
        crowd = crowd if crowd > senders else 0
        # It goes up by a little more than is needed, and down only by much, so that it settles.
        if crowd > node.pace or crowd < node.pace * 3 // 4:
            self.station.set_pace(now, min(crowd + crowd // 16, 255))
        if self.frames > _MOST_FRAMES:
            self.frames, self.frames_ms = self.frames // 2, self.frames_ms // 2
