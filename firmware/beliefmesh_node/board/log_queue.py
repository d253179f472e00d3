"""The bounded queue in which log records wait, so that logging never holds up the node."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sized
    from typing import Any

_BYTES_BESIDE_A_LINE = 28  # its object, its place in the list, and half a block of rounding


class LogQueue:
    def __init__(self, limit: int) -> None:
        self.limit = limit  # of `held`, which one record may overstep
        self.lines: list[Any] = []  # each a line, or lines yet to be made and their size
        self.queued = 0  # characters, and bytes held for lines yet to be made

    def write(self, line: "Sized") -> bool:
        """Returns False if the line had to be dropped."""
        if self.held() >= self.limit:
            return False
        if line:
            self.lines.append(line)
            self.queued += len(line)
        return True

    def held(self) -> int:
        """Bytes of the heap."""
        return self.queued + _BYTES_BESIDE_A_LINE * len(self.lines)

    def defer(self, lines: "Iterator[str]", size: int) -> bool:
        """The same for lines yet to be made, which hold `size` bytes until then.

        They never count for the whole queue. What follows a long checkpoint would be dropped, which
        calls for the next checkpoint, and so on for ever.
        """
        size = min(size, self.limit * 2 // 3)
        taken = self.write([lines, size])
        self.queued += size - 2 if taken else 0
        return taken

    def first(self) -> str:
        """The oldest line, if there is one. It stays in the queue."""
        lines = self.lines
        while lines and type(lines[0]) is list:
            try:
                line: str = next(lines[0][0])
                freed = min(lines[0][1], len(line) * 2 // 3)  # base64 makes four bytes of three
                lines[0][1] -= freed
                lines.insert(0, line)
                self.queued += len(line) - freed
                return line
            except (StopIteration, MemoryError):  # the records' numbers then show the gap
                pass
            self.queued -= lines.pop(0)[1]
        return lines[0] if lines else ""

    def has_room(self) -> bool:
        """Whether a long record would now crowd out nothing."""
        raise NotImplementedError

    def work(self, now: int, idle_ms: int) -> int:
        """Use up to `idle_ms` for writing. Returns the milliseconds until there is more to do."""
        raise NotImplementedError

    def flush(self) -> None:
        """Write all that waits, however long that takes."""
        raise NotImplementedError
