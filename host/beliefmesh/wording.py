"""Pieces of the sentences that reach a terminal or a page."""

import re
from datetime import UTC, datetime

# Control characters, what UTF-8 or XML forbids, and the marks that reorder the text around them.
_UNSHOWABLE = re.compile(
    "[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]"
)


def showable(text: str) -> str:
    """The text with such characters spelled out. Tabs and line feeds stay."""
    return _UNSHOWABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def utc(unix_s: float, precision: str = "seconds") -> str:
    """In ISO 8601, such as 2026-05-04T12:30:00Z."""
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec=precision).replace("+00:00", "Z")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
