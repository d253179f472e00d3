"""What a reader has to tell the user, and how it points into a file."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `--help` loads this module, and must not wait for NumPy.
    from beliefmesh.sites.site import Site

_LONGEST_QUOTE = 60
_MOST_LISTED = 5

Where = Callable[[int], str]
"""From the index of a row or a record to its place in the file."""


@dataclass
class Notices:
    """Collects notes (choices made for the user) and warnings (doubts) while a site is read."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def added_to(self, site: "Site") -> "Site":
        return replace(
            site, notes=(*self.notes, *site.notes), warnings=(*self.warnings, *site.warnings)
        )


def at_line(source: str, line: int) -> str:
    return f"{source}, line {line}"


def quote(value: object) -> str:
    """A user's value for a message: short, and with its control characters spelled out."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def listed(items: list[str], most: int = _MOST_LISTED) -> str:
    hidden = len(items) - most
    return ", ".join(items[:most]) + (f" and {hidden:,} more" if hidden > 0 else "")


def and_more(count: int) -> str:
    """The end of a warning that shows the first of `count` cases."""
    return f" (and {count - 1:,} more like it)" if count > 1 else ""
