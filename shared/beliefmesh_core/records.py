"""Log records: one line of text each, which can share a serial line with anything else.

    @bm <boot> <number> <ms> <kind> <fields...> *<crc32>

`number` counts the records of one boot, so a lost one shows. docs/logs.md lists the kinds.
"""

from binascii import crc32, hexlify
from struct import pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

FORMAT = 1
PREFIX = "@bm "
NUMBER_MASK = (1 << 29) - 1
SPARSE_EVERY_MS = 600000  # between checkpoints, and between `stat`s, of a log that spares the flash


def encode(boot: int, number: int, now: int, kind: str, fields: str) -> str:
    """One record, with its line end. `fields` is printable ASCII."""
    return line(boot, number, now, kind.encode(), fields.encode())


def line(boot: int, number: int, now: int, kind: bytes, fields: bytes) -> str:
    """The same from bytes. MicroPython looks each new `str` up among all names, which is slow."""
    text = b"%d %d %d %s %s" % (boot, number, now, kind, fields)
    return (b"@bm %s *%s\n" % (text, hexlify(pack(">I", crc32(text))))).decode()


def long_line(
    boot: int, number: int, now: int, kind: bytes, fields: "list[bytes]"
) -> "Iterator[str]":
    """The same in pieces, so that it needs no large gap in the heap. It empties `fields`."""
    piece = b"%d %d %d %s" % (boot, number, now, kind)
    checksum = crc32(piece)
    yield PREFIX + piece.decode()
    while fields:
        piece = b" " + fields.pop(0)
        checksum = crc32(piece, checksum)
        yield piece.decode()
    yield " *%08x\n" % checksum


def decode(line: str) -> "tuple[int, int, int, str, str] | None":
    """The arguments of `encode` for the record in a line, or None if it holds no intact one."""
    start = line.rfind(PREFIX)
    end = line.rfind(" *")
    if start < 0 or end < start:
        return None
    text = line[start + len(PREFIX) : end]
    try:
        if line[end + 2 : end + 10] != "%08x" % crc32(text.encode()):
            return None
        boot, number, now, kind, fields = text.split(" ", 4)
        return int(boot), int(number), int(now), kind, fields
    except ValueError:
        return None


def escape(text: str) -> str:
    """Any text as fields: percent-encoded where it could break a line or pass for a record."""
    escaped = bytearray()  # MicroPython would keep each character's `str` for ever
    for byte in text.encode():
        if 32 <= byte < 127 and byte not in (37, 42, 64):
            escaped.append(byte)
        else:
            escaped += b"%%%02X" % byte
    return bytes(escaped).decode()
