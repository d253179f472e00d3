"""The log on flash, for a board with no host: a ring of files, written a block at a time."""

import os

from beliefmesh_core.ticks import since
from beliefmesh_node.board.log_queue import LogQueue
from beliefmesh_node.board.paths import LOGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_BLOCK = 4096  # each append rewrites a whole block, so smaller ones only add wear
_LONGEST_WAIT_MS = 30000  # how much of the log a power cut can take
_SEGMENT = 32768
_SEGMENTS = 8


class FlashLog(LogQueue):
    def __init__(self, limit: int) -> None:
        super().__init__(limit)
        self.write("\n")  # ends a line that a power cut may have torn
        self.waiting_since = -1
        self.failed = False
        self.segments: list[int] = []
        self.size = _SEGMENT  # of the last segment
        try:
            names = [name[:-4] for name in os.listdir(LOGS) if name.endswith(".log")]
            self.segments = sorted([int(name) for name in names if name.isdigit()])
            self.size = os.stat(_path(self.segments[-1]))[6]
        except (OSError, IndexError):
            pass

    def work(self, now: int, idle_ms: int) -> int:
        if not self.lines:
            return idle_ms
        if self.waiting_since < 0:
            self.waiting_since = now
        full = not (self.has_room() or self.failed)
        if idle_ms and (full or since(now, self.waiting_since) >= _LONGEST_WAIT_MS):
            self.flush()
            return 0
        return idle_ms

    def has_room(self) -> bool:
        # Short lines can fill the queue before they fill a block.
        return self.queued < _BLOCK and self.held() < self.limit * 3 // 4

    def defer(self, lines: "Iterator[str]", size: int) -> bool:
        """They are all made now, since a write to flash may have to be tried again."""
        taken = True
        for line in lines:
            if not (self.has_room() or self.failed):
                self.flush()
            taken = self.write(line) and taken
        return taken

    def flush(self) -> None:
        """On a full flash the oldest segments make room. With none left, the records wait."""
        self.waiting_since = -1
        while self.lines:
            try:
                self._append()
                self.failed = False
            except OSError:
                self.failed = True
                if not self._drop_oldest():
                    return

    def _append(self) -> None:
        segments = self.segments
        if self.size >= _SEGMENT or not segments:
            if not segments and not _exists(LOGS):
                os.mkdir(LOGS)
            segments.append(segments[-1] + 1 if segments else 1)
            self.size = 0
        while len(segments) > _SEGMENTS:
            self._drop_oldest()
        # Until this write has succeeded the segment counts as full, so a retry starts a clean one.
        size, self.size = self.size, _SEGMENT
        with open(_path(segments[-1]), "a") as file:
            for line in self.lines:
                file.write(line)
        self.size = size + self.queued
        self.lines.clear()
        self.queued = 0

    def _drop_oldest(self) -> bool:
        """Returns whether a segment is left, so that another try may go differently."""
        if self.segments:
            try:
                os.remove(_path(self.segments.pop(0)))
            except OSError:
                pass
        return bool(self.segments)


def _path(segment: int) -> str:
    return "%s/%08d.log" % (LOGS, segment)


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True
