"""What the columns of a table with no header hold, where its values leave little doubt."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise, takewhile

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import Notices, quote
from beliefmesh.sites.roles import ENDS, LINK_NUMBERS, Chosen, by_label, roles_of
from beliefmesh.sites.tables.cells import is_number, parse_flag, rough_value
from beliefmesh.sites.tables.columns import Header, parse_header, unknown_header
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.rows import SAMPLE_ROWS, SPACES, NumberedCells, is_comment

_ADVICE = (
    "add a header, such as name,x,y or source,target,weight, "
    "or give the columns' numbers, as in --column x=2 --column y=3"
)
# A few negative weights are mistakes, but a column of numbers under this is in dBm.
_STRONGEST_USUAL_DBM = -10
_POSITION_ROLES = ("name", "x", "y", "z", "center_cost", "can_be_center")
_WORD = re.compile(r"[^\W\d_]{3}")
# As a count, a year or a date has them; a measured number has a sign or a fraction.
_PLAIN_DIGITS = re.compile(r"\D*(?<!-)(?:\d+|\d+([-./])\d+\1\d+)\W*|\D*")


def infer_header(
    rows: list[NumberedCells], grid: Grid, chosen: Chosen, notices: Notices
) -> tuple[Header, int]:
    """The columns' roles, and the index of the first row below any title."""
    content = [(index, cells) for index, (_, cells) in enumerate(rows) if not is_comment(cells)]
    numeric = [cells for _, cells in content[:SAMPLE_ROWS] if any(map(is_number, cells[1:]))]
    if content and any(by_label(chosen).values()):
        raise _unknown_header(rows, content, grid, chosen)
    if not numeric and any(chosen.values()):
        numeric = [cells for _, cells in content[:SAMPLE_ROWS] if len(cells) > 1]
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
    if not any(map(is_number, first)) and any(is_number(cell) for row in numeric for cell in row):
        raise unknown_header(first, chosen, where)
    body = [cells for _, cells in content[start:] if len(cells) == width] or [first]
    header = _header(list(zip(*body, strict=True)), chosen, where)
    roles = {column: role for role, column in header.columns.items()}
    taken = ", ".join(roles.get(column, "unused") for column in range(max(roles) + 1))
    # The first row is shown, since a title such as `Room 1 2` cannot be told from data.
    reading = f"{where}: no header, so the columns are taken to be {taken}, "
    reading += f"and the first row {_shown(first)}"
    if any(chosen.values()):
        notices.notes.append(reading)
    else:
        other = "delivery=3" if "weight" in header.columns else "ROLE=NUMBER"
        notices.warnings.append(f"{reading}. If wrong, give their roles, as in --column {other}")
    return header, first_index


def _unknown_header(
    rows: list[NumberedCells], content: list[tuple[int, list[str]]], grid: Grid, chosen: Chosen
) -> InputError:
    """The error for the row that was most likely meant as the header: the widest of words."""
    words = takewhile(lambda row: not any(map(is_number, row[1][1:])), content[:SAMPLE_ROWS])
    index, labels = max(words, key=lambda row: len(row[1]), default=content[0])
    return unknown_header(labels, chosen, grid.at(rows[index][0]))


def _header(columns: list[tuple[str, ...]], chosen: Chosen, where: str) -> Header:
    """The roles that the values suggest, as far as `--column` leaves them open."""

    def labelled(roles: tuple[str, ...]) -> list[str]:
        return [*roles, *(f"column {n + 1}" for n in range(len(roles), len(columns)))]

    of_links = any(map(chosen.get, roles_of("link", "measurement")))
    by_choice = parse_header(labelled(ENDS if of_links else ()), chosen)
    try:
        labels = labelled(_roles(columns, where))
    except InputError:
        if by_choice is None:
            raise
        return replace(by_choice, inferred=True)
    if (header := parse_header(labels, chosen) or by_choice) is None:
        raise unknown_header(labels, chosen, where)
    return replace(header, inferred=True)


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
    link_roles = _link_roles(columns[2:used])
    if not numeric[1]:
        return link_roles
    if numeric[0] and not all(map(str.isdigit, columns[0])):
        raise InputError(f"{where}: the first column could be names or coordinates; {_ADVICE}")
    if not all(map(str.isdigit, columns[0] + columns[1])):
        return _POSITION_ROLES[:used]
    sources, targets = set(columns[0]), set(columns[1])
    repeats = len(columns[0]) - len(sources)
    # One repeated name is more likely a slip in a list of nodes than a sign of links.
    if repeats > 1 and sources & targets:
        return link_roles
    if any(map(str.__eq__, *columns[:2])) or (not repeats and len(targets - sources) > 1):
        return _POSITION_ROLES[:used]
    pairs = set(zip(*columns[:2], strict=True))
    if "rssi" in link_roles and any((target, source) in pairs for source, target in pairs):
        return link_roles
    raise InputError(f"{where}: the rows could be positions or numbered links; {_ADVICE}")


def _link_roles(numbers: list[tuple[str, ...]]) -> tuple[str, ...]:
    """Weight and cost, unless one column is in dBm. The other is then the delivery."""
    values = [list(filter(None, map(rough_value, set(column)))) for column in numbers]
    in_dbm = [_mostly([value <= _STRONGEST_USUAL_DBM for value in column]) for column in values]
    if sum(in_dbm) != 1:
        return (*ENDS, *LINK_NUMBERS[: len(numbers)])
    # A column that goes over 1 could as well be an LQI or a count of frames.
    others = ["delivery" if max(column, default=0) <= 1 else "unused" for column in values]
    return (*ENDS, *("rssi" if dbm else other for dbm, other in zip(in_dbm, others, strict=True)))


def _mostly(answers: list[bool]) -> bool:
    return sum(answers) * 2 > len(answers)
