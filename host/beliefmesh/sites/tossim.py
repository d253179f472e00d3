"""TOSSIM's topologies: lines of `gain SENDER RECEIVER DB` and `noise NODE FLOOR DEVIATION`."""

import re

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import Notices, listed, quote
from beliefmesh.sites.roles import ENDS, Chosen, check_chosen
from beliefmesh.sites.tables.cells import StoredNumber, is_number, rough_value
from beliefmesh.sites.tables.columns import Header
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.rows import NumberedCells, is_comment, is_rule
from beliefmesh.sites.tables.table import Table

_HEAD_CHARACTERS = 2**16
_GAIN = re.compile(
    r'^[ \t"|]*gain(?:[ \t,;|"]++\d[\d.e+]*+){2}[ \t,;|"]++[-−+]?\d', re.IGNORECASE | re.MULTILINE
)
_ROLES = (*ENDS, "rssi")
_LOSSLESS = StoredNumber("-0.001")  # a gain of 0 dB; an RSSI of 0 would mean that nothing was heard


def is_tossim(text: str) -> bool:
    """One such line could be the position of a node called gain, but two cannot."""
    return len(_GAIN.findall(text, 0, _HEAD_CHARACTERS)) > 1


def gain_table(grid: Grid, chosen: Chosen, notices: Notices) -> Table:
    """TOSSIM's nodes send at 0 dBm, so a gain is the RSSI."""
    check_chosen(chosen, ["rssi"], grid.source, "a TOSSIM topology")
    gains: list[NumberedCells] = []
    nodes: list[NumberedCells] = []
    titles = []
    for line, cells in grid.rows:
        kind, *values = cells[:4] if len(cells) > 4 and is_comment(cells[4:]) else cells
        if kind.lower() == "gain" and len(values) in (2, 3):
            ends, gain = [_node(v, grid, line) for v in values[:2]], "".join(values[2:])
            is_lossless = rough_value(gain) == 0 and ends[0] != ends[1]
            gains.append((line, [*ends, _LOSSLESS if is_lossless else gain]))
        elif kind.lower() == "noise" and values:
            nodes.append((line, [*[_node(values[0], grid, line)] * 2, ""]))
        elif not is_comment(cells) and not is_rule(cells):
            could_be_data = len(values) == 3 and all(map(is_number, values))
            if gains or nodes or could_be_data or kind.lower() == "gain":
                raise InputError(
                    f"{grid.at(line)}: expected gain SENDER RECEIVER DB, "
                    "or noise NODE FLOOR DEVIATION"
                )
            titles.append(str(line))
    if titles:
        notices.notes.append(f"Skipped above the gains: line {listed(titles)}")
    notices.notes.append(
        "Read as a TOSSIM topology, with each gain as an RSSI"
        + "; the noise floors are not used" * bool(nodes)
    )
    # A node that only a noise line names is kept, as a row from itself to itself.
    linked = {name for _, cells in gains for name in cells[:2]}
    alone = [row for row in nodes if row[1][0] not in linked]
    header = Header(_ROLES, {role: column for column, role in enumerate(_ROLES)}, inferred=True)
    return Table(grid, header, 1, gains + alone)


def _node(cell: str, grid: Grid, line: int) -> str:
    number = rough_value(cell)
    if number is None or not number.is_integer():
        raise InputError(f"{grid.at(line)}: {quote(cell)} is not a node's number")
    return str(int(number))
