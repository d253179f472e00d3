"""What the columns of a table with no header hold, where its values leave little doubt."""

import re
from collections import Counter
from itertools import pairwise

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import Notices, listed, quote
from beliefmesh.sites.tables.cells import is_number, parse_flag
from beliefmesh.sites.tables.columns import Header
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.rows import SAMPLE_ROWS, SPACES, NumberedCells, is_comment

_ADVICE = "add a header, such as name,x,y or source,target,weight"
_POSITION_ROLES = ("name", "x", "y", "z", "center_cost", "can_be_center")
_LINK_ROLES = ("source", "target", "weight", "cost")
_WORD = re.compile(r"[^\W\d_]{3}")
# As a count, a year or a date has them; a measured number has a sign or a fraction.
_PLAIN_DIGITS = re.compile(r"\D*(?<!-)(?:\d+|\d+([-./])\d+\1\d+)\W*|\D*")


def infer_header(rows: list[NumberedCells], grid: Grid, notices: Notices) -> tuple[Header, int]:
    """The columns' roles, and the index of the first row below any title."""
    content = [(index, cells) for index, (_, cells) in enumerate(rows) if not is_comment(cells)]
    numeric = [cells for _, cells in content[:SAMPLE_ROWS] if any(map(is_number, cells[1:]))]
    if not numeric:
        raise InputError(
            f"{grid.at(rows[0][0])}: not a site: found neither a known header nor rows "
            f"of numbers; {_ADVICE}"
        )
    widths = Counter(map(len, numeric))
    width = max(widths, key=lambda width: (widths[width], width))
    of_links = not _mostly([is_number(cells[1]) for cells in numeric if len(cells) == width])
    start = 0
    for index, cells in content[:-1]:
        if not _is_title(cells, width):
            if not _is_numbered_title(cells, width, of_links, grid.delimiter == SPACES):
                break
            notices.warnings.append(
                f"{grid.at(rows[index][0])}: {_shown(cells)} is skipped as a title; "
                "if it is data, it lacks a number"
            )
        start += 1
    first_index, first = content[start]
    where = grid.at(rows[first_index][0])
    if not any(map(is_number, first)):
        raise InputError(
            f"{where}: the header {listed([quote(label) for label in first])} has neither "
            "x and y, nor latitude and longitude, nor source and target"
        )
    body = [cells for _, cells in content[start:] if len(cells) == width] or [first]
    roles = _roles(list(zip(*body, strict=True)), where)
    # The first row is shown, since a title such as `Room 1 2` cannot be told from data.
    notices.warnings.append(
        f"{where}: no header, so the columns are taken to be {', '.join(roles)}, "
        f"and the first row {_shown(first)}"
    )
    labels = [*roles, *(f"column {n + 1}" for n in range(len(roles), width))]
    return Header(labels, {role: column for column, role in enumerate(roles)}), first_index


def _is_title(cells: list[str], width: int) -> bool:
    if len(cells) == width or all(map(is_number, cells[-2:])):
        return False
    return sum(map(is_number, cells[1:])) * 2 < max(len(cells) - 1, 1)


def _is_numbered_title(cells: list[str], width: int, of_links: bool, spaced: bool) -> bool:
    """Whether a line reads like `Floor 2` or `Survey of 2024-05-03`, and cannot be a row."""
    if width < 3 or (len(cells) >= width and not spaced):
        return False
    numbers = list(map(is_number, cells))
    could_be_row = any(numbers[2:3]) if of_links else any(map(all, pairwise(numbers[1:])))
    opens_a_title = len(cells) == 1 or (_WORD.search(cells[0]) and not re.search(r"\d", cells[0]))
    return bool(opens_a_title) and not could_be_row and all(map(_PLAIN_DIGITS.fullmatch, cells))


def _shown(cells: list[str]) -> str:
    return quote(" ".join(cells))


def _roles(columns: list[tuple[str, ...]], where: str) -> tuple[str, ...]:
    # A few bad cells do not change a column's kind: they get errors that name their lines.
    numeric = [_mostly([is_number(cell) for cell in column[:SAMPLE_ROWS]]) for column in columns]
    if len(columns) == 6 and all(numeric[1:5]) and None not in map(parse_flag, columns[5]):
        return _POSITION_ROLES
    used = max((column + 1 for column, kind in enumerate(numeric) if kind), default=0)
    if any(parse_flag(column[0]) is not None for column in columns[used:]):
        raise InputError(f"{where}: cannot tell what the column of yes and no is; {_ADVICE}")
    if used == 2 and numeric[0] and not all(map(str.isdigit, columns[0] + columns[1])):
        return ("x", "y")
    if used not in (3, 4) or not all(numeric[2:used]):
        raise InputError(f"{where}: cannot tell what the {len(columns)} columns are; {_ADVICE}")
    if not numeric[1]:
        return _LINK_ROLES[:used]
    if numeric[0] and not all(map(str.isdigit, columns[0])):
        raise InputError(f"{where}: the first column could be names or coordinates; {_ADVICE}")
    if not _could_be_links(columns[0], columns[1]):
        return _POSITION_ROLES[:used]
    sources, targets = set(columns[0]), set(columns[1])
    # One repeated name is more likely a slip in a list of nodes than a sign of links.
    if len(columns[0]) - len(sources) > 1 and sources & targets:
        return _LINK_ROLES[:used]
    if len(sources) == len(columns[0]) and len(targets - sources) > 1:
        return _POSITION_ROLES[:used]
    raise InputError(f"{where}: the rows could be positions or numbered links; {_ADVICE}")


def _could_be_links(sources: tuple[str, ...], targets: tuple[str, ...]) -> bool:
    return all(map(str.isdigit, sources + targets)) and not any(map(str.__eq__, sources, targets))


def _mostly(answers: list[bool]) -> bool:
    return sum(answers) * 2 > len(answers)
