"""Telling a site's format from its content, and handing it to that format's reader."""

import gc
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Literal

from beliefmesh.errors import InputError
from beliefmesh.sites.geojson import is_geojson, table_of_points
from beliefmesh.sites.graph import GraphReader
from beliefmesh.sites.graphml import declared_encoding, is_xml, read_graphml
from beliefmesh.sites.jsontext import item_locator, parse_json
from beliefmesh.sites.k7 import is_trace, read_trace
from beliefmesh.sites.nodelink import is_node_link
from beliefmesh.sites.notices import Notices
from beliefmesh.sites.options import DEFAULT_EXPONENT, SiteOptions
from beliefmesh.sites.records import (
    find_records,
    is_keyed_by_name,
    table_of_keyed_records,
    table_of_records,
)
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.finding import find_table
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.reading import site_of_table
from beliefmesh.sites.tables.rows import find_delimiter, split_lines, split_rows
from beliefmesh.sites.tables.workbook import read_sheet
from beliefmesh.sites.text import decode, read_bytes
from beliefmesh.sites.tossim import gain_table, is_tossim

_ZIP_MAGIC = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\xfd7zXZ": "packed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it",
    b"%PDF-": "a PDF; save the table as CSV",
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
    column: Iterable[str] | Mapping[str, str] | None = None,
    skip_incomplete: bool = False,
) -> Site:
    """Read a site from a file of any supported format; docs/sites.md has the rules.

    Each keyword is the command-line option of the same name. Bad input raises InputError.
    Show the site's `notes` and `warnings` to the user.
    """
    options = SiteOptions.of(locals())
    with suppress(MemoryError), _collector_paused():
        return _load(Path(path), options)
    # Only out here has the failed reader let go of its memory.
    raise InputError(f"{path}: there is not enough memory to read this site")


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
    notices, chosen = Notices(), options.chosen

    data = read_bytes(path)
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{source}: this is {kind}")
    if data.startswith(_ZIP_MAGIC):
        grid = read_sheet(data, source, options.sheet, chosen, notices)
        site = site_of_table(find_table(grid, chosen, notices), name, options, notices)
        return notices.added_to(site)

    text, warnings = decode(data, source, encoding=options.encoding or declared_encoding(data))
    del data  # As large as the text, and the readers need the room.
    notices.warnings += warnings
    if is_xml(text):
        site = read_graphml(text, name, source, options)
    elif is_trace(text, chosen):
        site = read_trace(text, name, source, options)
    elif _JSON_START.match(text):
        site = _read_json(text, name, source, options, notices)
    else:
        lines = split_lines(text, source)
        delimiter = find_delimiter(lines, chosen)
        grid = Grid(source, split_rows(lines, delimiter, source), delimiter, lines)
        table = (gain_table if is_tossim(text) else find_table)(grid, chosen, notices)
        site = site_of_table(table, name, options, notices)
    return notices.added_to(site)


def _read_json(text: str, name: str, source: str, options: SiteOptions, notices: Notices) -> Site:
    data, locate = parse_json(text, source), item_locator(text, source)
    if is_node_link(data):
        return GraphReader(source, options, locate).read(data, name)
    if is_geojson(data):
        table = table_of_points(data, options.chosen, source, partial(locate, "features"), notices)
    elif is_keyed_by_name(data):
        table = table_of_keyed_records(data, options.chosen, source)
    else:
        key, records = find_records(data, source)
        table = table_of_records(records, options.chosen, source, partial(locate, key))
    return site_of_table(table, name, options, notices)
