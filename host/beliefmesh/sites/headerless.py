"""What the columns of a table with no header hold, where its values leave little doubt."""

from collections import Counter
from collections.abc import Callable

from beliefmesh.errors import InputError
from beliefmesh.sites.cells import is_number, parse_flag
from beliefmesh.sites.columns import Header
from beliefmesh.sites.remarks import listed, quote
from beliefmesh.sites.rows import SAMPLE_ROWS, Row, is_comment

_ADVICE = "add a header, such as name,x,y or source,target,weight"
_POSITION_ROLES = ("name", "x", "y", "z", "center_cost", "can_be_center")
_LINK_ROLES = ("source", "target", "weight", "cost")


def infer_header(rows: list[Row], at: Callable[[int], str]) -> tuple[Header, int]:
    """The columns' roles, and the index of the first row below any title."""
    content = [(index, cells) for index, (_, cells) in enumerate(rows) if not is_comment(cells)]
    numeric = [cells for _, cells in content[:SAMPLE_ROWS] if any(map(is_number, cells[1:]))]
    if not numeric:
        raise InputError(
            f"{at(rows[0][0])}: not a site: found neither a known header nor rows "
            f"of numbers; {_ADVICE}"
        )
    widths = Counter(map(len, numeric))
    width = max(widths, key=lambda width: (widths[width], width))
    start = next(i for i, (_, cells) in enumerate(content) if not _is_title(cells, width))
    first_index, first = content[start]
    where = at(rows[first_index][0])
    if not any(map(is_number, first)):
        raise InputError(
            f"{where}: the header {listed([quote(label) for label in first])} has neither "
            "x and y, nor latitude and longitude, nor source and target"
        )
    body = [cells for _, cells in content[start:] if len(cells) == width]
    roles = _roles(list(zip(*body, strict=True)), where)
    labels = [*roles, *(f"column {n + 1}" for n in range(len(roles), width))]
    return Header(labels, {role: column for column, role in enumerate(roles)}), first_index


def _is_title(cells: list[str], width: int) -> bool:
    if len(cells) == width or all(map(is_number, cells[-2:])):
        return False
    return sum(map(is_number, cells[1:])) * 2 < max(len(cells) - 1, 1)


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
