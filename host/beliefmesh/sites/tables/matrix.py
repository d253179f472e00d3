"""A square matrix as a table of links: a row for each sender, and a column for each receiver."""

import re
from collections.abc import Sequence

from beliefmesh.errors import InputError
from beliefmesh.sites.incomplete import is_blank
from beliefmesh.sites.names import identity
from beliefmesh.sites.notices import Notices, quote
from beliefmesh.sites.roles import (
    ENDS,
    LINK_NUMBERS,
    MEASUREMENTS,
    Chosen,
    role_of,
)
from beliefmesh.sites.tables.cells import is_number, rough_value
from beliefmesh.sites.tables.columns import Header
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
    """A matrix whose first row names the same nodes as its first column, in any order."""
    (line, top), body = rows[0], rows[1:]
    margin = next(column for column, cell in enumerate(body[0][1]) if cell)
    receivers, corner = top[-len(body) :], " ".join(top[: -len(body)])
    if len(body) < 2 or len(receivers) < len(body) or len(top) > len(body) + margin + 2:
        return None
    senders = ["".join(cells[margin : margin + 1]) for _, cells in body]
    is_square = set(map(identity, senders)) == set(map(identity, receivers))
    if not is_square or len(set(senders)) < len(body) or all(map(role_of, receivers)):
        return None
    values = [(number, cells[margin + 1 :]) for number, cells in body]
    if not stated and not any(rough_value(cell) is not None for _, row in values for cell in row):
        return None
    role = stated or (role_of(corner) if role_of(corner) in _ROLES else _role_by_values(values))
    return _table(grid, line, senders, receivers, values, role, notices)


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
    diagonal = {
        None if len(cells) <= row else rough_value(cells[row])
        for row, (_, cells) in enumerate(rows)
    }
    if len(diagonal) > 1 or (len(rows[0][1]) < size and not stated):
        return None
    role = stated or _role_by_values(rows)
    if not stated and (size < 3 or (role is None and size <= _WIDEST_PLAIN_TABLE)):
        return None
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
    width = len(receivers)
    for sender, (line, cells) in zip(senders, values, strict=True):
        # Between spaces an empty cell leaves no trace, so the others would shift.
        if len(cells) > width or (grid.delimiter == SPACES and len(cells) < width):
            raise InputError(f"{grid.at(line)}: {len(cells)} values, but {width} nodes")
        rows += [
            (line, [sender, receiver, cell])
            for receiver, cell in zip(receivers, cells, strict=False)
            if not _is_void(cell)
        ]
    roles = (*ENDS, role)
    header = Header(roles, {role: column for column, role in enumerate(roles)}, inferred=True)
    return Table(grid, header, top_line, rows)
