"""The boot counter, which tells a node's new frames from recordings of its old ones.

Two files take turns, so a power cut during a write spoils only the older count. A count is used
only after it has been written.
"""

from binascii import crc32

from beliefmesh_node.board.paths import BOOT_COUNTS

_BOOTS = 65535  # a frame has 16 bits for it, and 0 is no boot


def _line(count: int) -> bytes:
    text = str(count).encode()
    return text + (" %08x\n" % crc32(text)).encode()


def _read(path: str) -> int:
    try:
        with open(path, "rb") as file:
            line = file.read(32)
        count = int(line.split(b" ")[0])
    except (OSError, ValueError):
        return 0
    return count if line == _line(count) else 0


def advance() -> "tuple[int, bool]":
    """The next boot number, and whether the flash took it."""
    counts = [_read(path) for path in BOOT_COUNTS]
    count = max(counts) + 1
    try:
        with open(BOOT_COUNTS[counts.index(min(counts))], "wb") as file:
            file.write(_line(count))
        saved = True
    except OSError:
        saved = False
    return (count - 1) % _BOOTS + 1, saved
