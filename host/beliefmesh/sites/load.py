"""Telling a site's format from its content, and handing it to that format's reader."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from beliefmesh.errors import InputError
from beliefmesh.sites.geometry import check_options
from beliefmesh.sites.k7 import is_trace, read_trace
from beliefmesh.sites.nodelink import read_node_link
from beliefmesh.sites.notices import Notices, quote
from beliefmesh.sites.options import DEFAULT_EXPONENT, SiteOptions
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.cells import DECIMAL_MARKS
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.reading import read_table
from beliefmesh.sites.tables.rows import find_delimiter, split_lines, split_rows
from beliefmesh.sites.tables.workbook import read_sheet
from beliefmesh.sites.text import decode, read_bytes

_ZIP_MAGIC = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\xfd7zXZ": "packed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it",
    b"%PDF-": "a PDF; save the table as CSV",
    b"<?xml": "XML; save the site as CSV or as node-link JSON",
}
# A title can start with a bracket too: [draft] Floor 2.
# Comments and Markdown fences make it bad JSON, which the JSON reader has the words for.
_JSON_START = re.compile(
    r"""\s*+(?:(?://|/\*|#|```).*+\s*+)*+(?:\{\s*+(?:["'}/]|\w+\s*:|\Z)|\[\s*+[\[\]{"])"""
)


def load_site(
    path: Path,
    *,
    radius: float | None = None,
    exponent: float = DEFAULT_EXPONENT,
    trace_channel: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Site:
    """Read positions, links, node-link JSON or a k7 trace; docs/sites.md has the rules.

    Each keyword is the command-line option of the same name, and `decimal` is "point" or "comma".
    Bad input raises InputError. Show the site's `notes` and `warnings` to the user.
    """
    check_options(radius, exponent)
    if decimal is not None and decimal not in DECIMAL_MARKS:
        raise InputError(f"--decimal must be point or comma, not {quote(decimal)}")
    with _collector_paused():
        return _load(
            Path(path), SiteOptions(radius, exponent, trace_channel, encoding, sheet, decimal)
        )


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Searching a million rows for cycles, again and again, doubles the time to read them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _load(path: Path, options: SiteOptions) -> Site:
    source, name = str(path), Path(path.name.removesuffix(".gz")).stem
    notices = Notices()

    data = read_bytes(path)
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{source}: this is {kind}")
    if data.startswith(_ZIP_MAGIC):
        grid = read_sheet(data, source, options.sheet, notices)
        return notices.added_to(read_table(grid, name, options))

    text, warnings = decode(data, source, encoding=options.encoding)
    notices.warnings += warnings
    if is_trace(text):
        site = read_trace(text, name, source, options)
    elif _JSON_START.match(text):
        site = read_node_link(text, name, source, options)
    else:
        lines = split_lines(text, source)
        delimiter = find_delimiter(lines)
        grid = Grid(source, split_rows(lines, delimiter, source), delimiter, lines)
        site = read_table(grid, name, options)
    return notices.added_to(site)
