"""The log on the serial line, which never holds up the node.

A write blocks while the UART's FIFO is full. So records wait in a bounded queue, and leave it only
as far as the FIFO has room or the node has nothing else to do.
"""

import sys

from beliefmesh_core.ticks import since
from beliefmesh_node.board.log_queue import LogQueue

_FIFO = 128
_BYTES_PER_2_MS = 23  # at 115,200 baud
_LONGEST_WRITE_MS = 20  # frames that arrive meanwhile wait in the radio's buffer


class SerialLog(LogQueue):
    def __init__(self, limit: int) -> None:
        super().__init__(limit)
        self.offset = 0  # how much of the first line has gone
        self.on_line = 0  # bytes that had not left the UART at `self.at`
        self.at = 0

    def work(self, now: int, idle_ms: int) -> int:
        if not self.lines:
            return idle_ms
        elapsed = since(now, self.at)
        drained = elapsed * _BYTES_PER_2_MS // 2 if 0 <= elapsed < 1000 else self.on_line
        self.on_line, self.at = max(self.on_line - drained, 0), now
        room = _FIFO + min(idle_ms, _LONGEST_WRITE_MS) * _BYTES_PER_2_MS // 2 - self.on_line
        if room >= min(self.queued - self.offset, _FIFO // 2):
            self._send(room)
        return max(self.on_line - _FIFO // 2, 0) * 2 // _BYTES_PER_2_MS if self.lines else idle_ms

    def has_room(self) -> bool:
        return self.queued < 4 * _FIFO

    def flush(self) -> None:
        while self.lines:
            self._send(_FIFO)

    def _send(self, room: int) -> None:
        left = room
        while left > 1 and (line := self.first()):
            end = self.offset + left - 1  # the console may add a CR
            if end < len(line):
                sys.stdout.write(line[self.offset : end])
                self.offset, left = end, 1
            else:
                sys.stdout.write(line[self.offset :] if self.offset else line)
                left -= len(line) - self.offset + 1
                self.offset = 0
                self.queued -= len(self.lines.pop(0))
        self.on_line += room - left
