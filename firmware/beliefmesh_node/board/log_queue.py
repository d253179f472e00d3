"""The bounded queue in which log records wait, so that logging never holds up the node."""


class LogQueue:
    def __init__(self, limit: int) -> None:
        self.limit = limit  # of characters
        self.lines: list[str] = []
        self.queued = 0

    def write(self, line: str) -> bool:
        """Returns False if the line had to be dropped."""
        if self.queued + len(line) > self.limit:
            return False
        self.lines.append(line)
        self.queued += len(line)
        return True

    def work(self, now: int, idle_ms: int) -> int:
        """Use up to `idle_ms` for writing. Returns the milliseconds until there is more to do."""
        raise NotImplementedError

    def flush(self) -> None:
        """Write all that waits, however long that takes."""
        raise NotImplementedError
