"""JSON records, as testbeds and web services give them, read as a table."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import Where, listed, quote
from beliefmesh.sites.roles import Chosen
from beliefmesh.sites.tables.cells import StoredNumber
from beliefmesh.sites.tables.columns import check_rivals, parse_header, unknown_header
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.table import Table

Record = dict[str, Any]

# IoT-LAB's name for a node. It goes first among the fields that could serve as names.
_HOST_NAME = "network_address"
_DECIMAL = re.compile(r"-?\d+\.\d+", re.ASCII)


def is_keyed_by_name(data: Any) -> bool:
    """An object that holds only records, as `{"gate": {"x": 0, "y": 0}, ...}` does."""
    members = data.values() if isinstance(data, dict) else ()
    return len(members) > 1 and all(isinstance(member, dict) for member in members)


def table_of_keyed_records(data: dict[str, Record], chosen: Chosen, source: str) -> Table:
    keys = list(data)
    records = [{"name": key} | record for key, record in data.items()]
    return table_of_records(records, chosen, source, lambda at: f"{source}, {quote(keys[at])}")


def find_records(data: Any, source: str) -> tuple[str | None, list[Record]]:
    """The list that the data is, or the only one that it holds, with that one's key."""
    members = data.items() if isinstance(data, dict) else [(None, data)]
    lists = {
        key: value
        for key, value in members
        if isinstance(value, list) and any(isinstance(item, dict) for item in value)
    }
    if len(lists) > 1:
        raise InputError(
            f"{source}: {listed([quote(key) for key in lists])} could each be the site; keep one"
        )
    if not lists:
        raise InputError(
            f"{source}: not a node-link site, which is an object with 'nodes' and 'edges', "
            "nor GeoJSON, nor a list of records"
        )
    return lists.popitem()


def table_of_records(records: list[Any], chosen: Chosen, source: str, where: Where) -> Table:
    """A column for each field. One within an object goes by its own key, or else by `outer.key`."""
    limits.check_count(len(records), limits.MAX_ROWS, "records", source)
    check_objects(records, where)
    flat = [dict(flattened(record)) for record in records]
    paths = list(dict.fromkeys(path for record in flat for path in record))
    paths.sort(key=lambda path: path != _HOST_NAME)
    limits.check_count(len(paths), limits.MAX_COLUMNS, "different fields", source)
    limits.check_count(len(paths) * len(flat), limits.MAX_CELLS, "fields", source)
    keys = [path.rpartition(".")[2] for path in paths]
    uses = Counter(keys)
    labels = [
        path if uses[key] > 1 or path in chosen.values() else key
        for path, key in zip(paths, keys, strict=True)
    ]
    header = parse_header(labels, chosen)
    if header is None:
        raise unknown_header(labels, chosen, source)
    check_rivals(header, source)
    if not header.of_links:
        limits.check_count(len(records), limits.MAX_NODES, "nodes", source)
    rows = [
        (number, [_cell(record.get(path)) for path in paths])
        for number, record in enumerate(flat, 1)
    ]
    grid = Grid(source, rows, at_record=lambda number: where(number - 1) if number else source)
    return Table(grid, header, 0, rows)


def check_objects(records: list[Any], where: Where) -> None:
    for index, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(f"{where(index)}: {quote(record)} is not an object")


def flattened(record: Record, outer: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{outer}{key}.")
        else:
            yield f"{outer}{key}", value


def _cell(value: Any) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return StoredNumber(repr(value).removesuffix(".0"))
    text = "" if value is None else str(value).strip()
    # A program wrote it, so the point in "1.234" is no thousands separator.
    return StoredNumber(text) if _DECIMAL.fullmatch(text) else text
