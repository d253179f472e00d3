"""A square matrix as a table of links: a row for each sender, and a column for each receiver."""

import re
from collections.abc import Sequence

from beliefmesh.errors import InputError
from beliefmesh.sites.incomplete import is_blank
from beliefmesh.sites.names import identity
from beliefmesh.sites.notices import Notices, listed, quote
from beliefmesh.sites.roles import (
    ENDS,
    LINK_NUMBERS,
    MEASUREMENTS,
    Chosen,
    role_of,
)
from beliefmesh.sites.tables.cells import is_number, rough_value
from beliefmesh.sites.tables.columns import Header, parse_header
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.rows import SPACES, NumberedCells, is_comment, is_rule
from beliefmesh.sites.tables.table import Table

ALL_CELLS = "*"
"""As the name in `--column`, it says that the file is a matrix, and what of."""
_ROLES = (*MEASUREMENTS, *LINK_NUMBERS)
_MOST_TITLE_ROWS = 10
# Up to this size, a square of numbers can also be a few positions or links.
_WIDEST_PLAIN_TABLE = 6
_NO_LINK = re.compile(r"[+-]?inf(?:inity)?|x", re.IGNORECASE)


def find_matrix(
    rows: list[NumberedCells], grid: Grid, chosen: Chosen, notices: Notices
) -> Table | None:
    """The matrix in the first rows of a file, if they are one."""
    stated = next((role for role, name in chosen.items() if name == ALL_CELLS), None)
    if stated is None and any(chosen.values()):
        return None
    if stated not in (None, *_ROLES):
        raise InputError(f"--column {stated}=*: a matrix holds {', '.join(_ROLES)}")
    content = [row for row in rows if not is_comment(row[1]) and not is_rule(row[1])]
    for start in range(min(len(content) - 1, _MOST_TITLE_ROWS)):
        below = content[start:]
        if table := _named(below, grid, stated, notices) or _bare(below, grid, stated, notices):
            if start:
                notices.notes.append(f"Skipped above the matrix: {quote(' '.join(content[0][1]))}")
            return table
        if all(map(is_number, below[0][1][-2:])) and len(below[0][1]) > 1:
            break
    if stated:
        raise InputError(
            f"{grid.source}: --column {stated}=* needs a square matrix, "
            "with either no names, or the same above its columns as before its rows"
        )
    return None


def _named(
    rows: list[NumberedCells], grid: Grid, stated: str | None, notices: Notices
) -> Table | None:
    """A matrix whose first row names the same nodes as one of its columns, in any order."""
    (line, top), body = rows[0], rows[1:]
    if len(body) < 2:
        return None
    width = max(len(cells) for _, cells in body)
    # R and pandas leave out the corner, and between spaces an empty one leaves no trace.
    top = [""] * (len(top) == len(body) < width) + top
    margin = next(column for column, cell in enumerate(body[0][1]) if cell)
    for names_at in (margin, width - 1):
        senders = [_cell(cells, names_at) for _, cells in body]
        spelling = {_loosely(name): name for name in senders}
        columns = [n for n, name in enumerate(top) if n != names_at and _loosely(name) in spelling]
        if len(columns) * 2 > len(body) and len(spelling) == len(body) and all(senders):
            break
    else:
        return None
    receivers = [spelling[_loosely(top[column])] for column in columns]
    values = [(number, [_cell(cells, n) for n in columns]) for number, cells in body]
    corner = role_of(_cell(top, names_at))
    role = stated or (corner if corner in _ROLES else _role_by_values(values))
    if not stated and _is_other_table(top, senders, receivers, values, role):
        return None

    others = [n for n in range(len(top)) if n != names_at and n not in columns]
    strays = [top[n] for n in others if any(is_number(_cell(cells, n)) for _, cells in body)]
    if strays := strays + [name for name in senders if receivers.count(name) != 1]:
        if not stated and (parse_header(top, {}) or any(map(is_number, top))):
            return None
        raise InputError(
            f"{grid.at(line)}: in a matrix each node has one row and one column, "
            f"but {quote(strays[0])} has not"
        )
    for number, cells in body:
        # Between spaces an empty cell leaves no trace, so the others would shift.
        if len(cells) > len(top) or (grid.delimiter == SPACES and len(cells) <= len(body)):
            raise InputError(f"{grid.at(number)}: {len(cells) - 1} values, but {len(body)} nodes")
    if unused := [quote(top[column]) for column in others if top[column]]:
        notices.notes.append(f"Unused columns: {listed(unused)}")
    return _table(grid, line, senders, receivers, values, role, notices)


def _is_other_table(
    top: list[str],
    senders: list[str],
    receivers: list[str],
    values: list[NumberedCells],
    role: str | None,
) -> bool:
    """Whether the names may match by chance: nodes called x and y, or numbered rows of data."""
    cells = {cell for _, row in values for cell in row if not _is_void(cell)}
    has_words = any(rough_value(cell) is None for cell in cells)
    if all(map(role_of, receivers)) or (role is None and (has_words or not cells)):
        return True
    if not any(map(is_number, top)) or len(top) > _WIDEST_PLAIN_TABLE or not top[0]:
        return False
    diagonal = {
        rough_value(row[receivers.index(sender)]) or 0
        for sender, (_, row) in zip(senders, values, strict=True)
        if sender in receivers
    }
    return role is None or len(diagonal) > 1 or (is_number(top[0]) and len(senders) < 3)


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _loosely(name: str) -> str | bytes:
    return identity(name.casefold())


def _bare(
    rows: list[NumberedCells], grid: Grid, stated: str | None, notices: Notices
) -> Table | None:
    """A square of numbers with the same all along its diagonal. Its nodes are numbered."""
    size = len(rows)
    # The empty end of a row is not among its cells, and the last row's diagonal may be that.
    if not size - 1 <= max(len(cells) for _, cells in rows) <= size:
        return None
    if not all(_is_void(cell) or rough_value(cell) is not None for _, row in rows for cell in row):
        return None
    diagonal = {rough_value(_cell(cells, row)) or 0 for row, (_, cells) in enumerate(rows)}
    if len(diagonal) > 1 or (len(rows[0][1]) < size and not stated):
        return None
    role = stated or _role_by_values(rows)
    if not stated and (size < 3 or (role is None and size <= _WIDEST_PLAIN_TABLE)):
        return None
    for line, cells in rows:
        if grid.delimiter == SPACES and len(cells) < size:
            raise InputError(f"{grid.at(line)}: {len(cells)} values, but {size} nodes")
    names = [str(number + 1) for number in range(size)]
    notices.notes.append("The matrix has no names, so the nodes are numbered from 1")
    return _table(grid, rows[0][0], names, names, rows, role, notices)


def _role_by_values(rows: list[NumberedCells]) -> str | None:
    cells = {cell for _, cells in rows for cell in cells if not _is_void(cell)}
    values = {value for value in map(rough_value, cells) if value}
    if any(cell.endswith("%") for cell in cells) or (
        values and 0 < min(values) <= max(values) <= 1
    ):
        return "delivery"
    return "rssi" if values and max(values) < 0 else None


def _is_void(cell: str) -> bool:
    return is_blank(cell) or bool(_NO_LINK.fullmatch(cell))


def _table(
    grid: Grid,
    top_line: int,
    senders: Sequence[str],
    receivers: Sequence[str],
    values: list[NumberedCells],
    role: str | None,
    notices: Notices,
) -> Table:
    if role is None:
        raise InputError(
            f"{grid.at(top_line)}: this is a matrix, but not of RSSI in dBm or of delivery from 0 "
            "to 1; say what it holds with --column 'delivery=*' (in percent), "
            "'weight=*' or 'cost=*'"
        )
    notices.notes.append(f"Read as a matrix of {role}, with a row for each sender")
    # The diagonal comes first, so that the nodes keep their order and none goes missing.
    rows = [(line, [name, name, ""]) for name, (line, _) in zip(senders, values, strict=True)]
    for sender, (line, cells) in zip(senders, values, strict=True):
        rows += [
            (line, [sender, receiver, cell])
            for receiver, cell in zip(receivers, cells, strict=False)
            if not _is_void(cell)
        ]
    roles = (*ENDS, role)
    header = Header(roles, {role: column for column, role in enumerate(roles)}, inferred=True)
    return Table(grid, header, top_line, rows)
