"""The site in a table of positions or of links."""

import math
import re
import unicodedata
from dataclasses import replace
from itertools import chain

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.geodesy import parse_degrees, project
from beliefmesh.sites.geometry import link_positions
from beliefmesh.sites.links import LINK_NUMBERS, build_instance, merge_links, unit_weights
from beliefmesh.sites.names import check_names, identity, name_fault
from beliefmesh.sites.notices import Notices, and_more, listed, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.cells import NumberReader, is_number, parse_flag, without_unit
from beliefmesh.sites.tables.columns import DEGREES, METERS_PER_UNIT, role_of
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.table import Table, find_table
from beliefmesh_reference.instance import Floats, Indices

# What spreadsheets leave of a name that they took for a formula or a very long number.
_SPOILED_NAME = re.compile(r"#(?:NAME\?|REF!|VALUE!|N/A|DIV/0!)|\d[.,]\d+E\+\d\d")
_UNITS_IN_CELLS = {
    **dict.fromkeys("xyz", tuple(METERS_PER_UNIT)),
    **dict.fromkeys(("cost", "center_cost"), ("$", "€", "£")),
}
_SUMMARY_NAMES = {"total", "totals", "grand total", "sum", "average", "mean"}


def read_table(grid: Grid, name: str, options: SiteOptions) -> Site:
    notices = Notices()
    table = _with_units_in_header(find_table(grid, notices))
    used = {"decimal", "encoding" if grid.delimiter else "sheet"}
    if table.header.of_links:
        notices.warnings += options.unused(used, grid.source, "a table of links")
        site = _links_site(table, name, options, notices)
    else:
        used |= {"radius", "exponent"}
        notices.warnings += options.unused(used, grid.source, "a table of positions")
        site = _positions_site(_with_name_column(table, notices), name, options, notices)
    return notices.added_to(site)


def _positions_site(table: Table, name: str, options: SiteOptions, notices: Notices) -> Site:
    _report_unread(table, notices)
    if "name" in table.header.columns:
        names = table.cells("name")
    else:
        names = [str(number + 1) for number in range(len(table.rows))]
    numbers = _number_reader(table, options, notices)
    points = _points(table, numbers, notices)
    check_names(names, table.where)
    for row, text in enumerate(names):
        _check_not_spoiled(text, table, row)
    _check_summary_row(names, table)
    stated = _center_costs(table, numbers)
    source = table.grid.source
    return link_positions(name, source, names, points, stated, options.radius, options.exponent)


def _links_site(table: Table, name: str, options: SiteOptions, notices: Notices) -> Site:
    reader = _number_reader(table, options, notices)
    numbers = {
        role: reader.column(table.cells(role), role, table.where, signed=False)
        for role in LINK_NUMBERS
        if _has_values(table, role)
    }
    if not numbers:
        for role in LINK_NUMBERS:
            if role in table.header.columns:
                raise InputError(f"{table.where(0)}: {role} is missing")
        unread = [table.header.labels[column] for column in table.unread_columns]
        numbers = unit_weights(len(table.rows), unread, table.grid.at(table.header_line), notices)
    _report_unread(table, notices)
    names, ends = _link_ends(table, notices)
    edges, numbers = merge_links(names, ends, numbers, table.where, notices)
    return Site(name, build_instance(names, edges, numbers.get("weight"), numbers.get("cost"), {}))


def _link_ends(table: Table, notices: Notices) -> tuple[list[str], Indices]:
    """Nodes in order of first mention, each under the spelling that it first had."""
    cells = list(
        chain.from_iterable(zip(table.cells("source"), table.cells("target"), strict=True))
    )
    names: list[str] = []
    node_of_identity: dict[str | bytes, int] = {}
    node_of_text: dict[str, int] = {}
    lookalikes: dict[str, str] = {}
    twins = []
    for position, text in enumerate(cells):
        if text in node_of_text:
            continue
        row, end = divmod(position, 2)
        if fault := (name_fault(text) if text else f"{('source', 'target')[end]} is missing"):
            raise InputError(f"{table.where(row)}: {fault}")
        _check_not_spoiled(text, table, row)
        node_of_text[text] = node_of_identity.setdefault(identity(text), len(names))
        if node_of_text[text] < len(names):
            continue
        names.append(str(text))
        limits.check_count(len(names), limits.MAX_NODES, "nodes", table.grid.source)
        # With no list of nodes to check against, a slip of the pen makes a new node.
        loose = unicodedata.normalize("NFKC", text).casefold().removesuffix(".0")
        twin = lookalikes.setdefault("".join(loose.split()).lstrip("0").rstrip(".,;"), text)
        if twin != text:
            twins.append(f"{table.where(row)}: {quote(text)} and {quote(twin)}")
    if twins:
        notices.warnings.append(f"{twins[0]} are taken to be two nodes{and_more(len(twins))}")
    ends = np.fromiter(map(node_of_text.__getitem__, cells), np.int64, len(cells))
    return names, ends.reshape(-1, 2)


def _check_not_spoiled(text: str, table: Table, row: int) -> None:
    if _SPOILED_NAME.fullmatch(text):
        raise InputError(
            f"{table.where(row)}: a spreadsheet has turned this name into {quote(text)}; "
            "format the column as text and enter it again"
        )


def _check_summary_row(names: list[str], table: Table) -> None:
    if names[-1].casefold().rstrip(":") in _SUMMARY_NAMES:
        raise InputError(
            f"{table.where(-1)}: {quote(names[-1])} looks like a spreadsheet's summary row; "
            "remove it or, if it is a node, move it up from the last row"
        )


def _with_units_in_header(table: Table) -> Table:
    """Move a unit that a whole column repeats, as in `2.5 m`, from the cells to the header."""
    units = dict(table.header.units)
    for role, column in table.header.columns.items():
        if role in _UNITS_IN_CELLS:
            numbers, unit = without_unit(table.cells(role), _UNITS_IN_CELLS[role])
            if unit:
                units[role] = unit
                for (_, cells), number in zip(table.rows, numbers, strict=True):
                    cells[column] = number
    return replace(table, header=replace(table.header, units=units))


def _with_name_column(table: Table, notices: Notices) -> Table:
    """Where no header says `name`, take the first spare column that can tell the nodes apart."""
    header = table.header
    if "name" in header.columns:
        if any(role == "name" for role, _ in header.rivals):
            label = header.labels[header.columns["name"]]
            notices.notes.append(f"Names are from the column {quote(label)}")
        return table
    for column in table.unread_columns:
        cells = [cells[column] for _, cells in table.rows]
        measured = all(map(is_number, cells)) and not all(map(str.isdigit, cells))
        if not measured and (column == 0 or (all(cells) and len(set(cells)) == len(cells))):
            notices.notes.append(
                f"Names are from column {column + 1}, {quote(header.labels[column])}"
            )
            return replace(
                table, header=replace(header, columns={**header.columns, "name": column})
            )
    notices.notes.append("No column has names, so the nodes are numbered from 1")
    return table


def _number_reader(table: Table, options: SiteOptions, notices: Notices) -> NumberReader:
    columns = table.header.numeric_columns
    cells = (row[column] for column in columns for _, row in table.rows)
    return NumberReader(cells, options.decimal, table.grid.delimiter, notices)


def _has_values(table: Table, role: str) -> bool:
    column = table.header.columns.get(role)
    return column is not None and any(cells[column] for _, cells in table.rows)


def _points(table: Table, numbers: NumberReader, notices: Notices) -> Floats:
    units = table.header.units
    if "latitude" in table.header.columns:
        latitudes, longitudes = (
            parse_degrees(table.cells(axis), axis, table.where)
            for axis in ("latitude", "longitude")
        )
        axes, unit = list(project(latitudes, longitudes, table.where).T), "m"
        notices.notes.append("Positions are latitude and longitude, so distances are in meters")
        to_read = []
    else:
        axes, unit = [], units.get("x") or units.get("y") or units.get("z") or ""
        to_read = ["x", "y"]
        if unit in DEGREES:
            raise InputError(
                f"{table.grid.at(table.header_line)}: x and y are in degrees; "
                "name the columns longitude and latitude"
            )
        if METERS_PER_UNIT.get(unit, 1.0) != 1.0:
            notices.notes.append(f"Distances and --radius are in the table's unit, {unit}")
    for axis in to_read + ["z"] * _has_values(table, "z"):
        values = numbers.column(table.cells(axis), axis, table.where, signed=True)
        own_unit = units.get(axis, unit)
        if own_unit in METERS_PER_UNIT and unit in METERS_PER_UNIT:
            if (factor := METERS_PER_UNIT[own_unit] / METERS_PER_UNIT[unit]) != 1:
                values *= factor
                notices.notes.append(f"{axis} is converted from {own_unit} to {unit}")
        elif own_unit != unit:
            notices.warnings.append(
                f"{table.grid.at(table.header_line)}: cannot convert {axis} from "
                f"{quote(own_unit)} to {quote(unit)}, so its numbers are used as they are"
            )
        axes.append(values)
    if len(axes) == 3:
        label = table.header.labels[table.header.columns["z"]]
        if "z" not in label.lower():
            notices.notes.append(f"The column {quote(label)} is z, and counts toward distances")
    return np.column_stack(axes)


def _center_costs(table: Table, numbers: NumberReader) -> dict[int, float]:
    stated: dict[int, float] = {}
    if "center_cost" in table.header.columns:
        cells = table.cells("center_cost")
        rows = [row for row, cell in enumerate(cells) if cell]
        costs = numbers.column(
            [cells[row] for row in rows],
            "center_cost",
            lambda index: table.where(rows[index]),
            signed=False,
        )
        stated.update(zip(rows, costs.tolist(), strict=True))
    if "can_be_center" in table.header.columns:
        for row, cell in enumerate(table.cells("can_be_center")):
            allowed = parse_flag(cell) if cell else True
            if allowed is None:
                raise InputError(
                    f"{table.where(row)}: can_be_center {quote(cell)} is neither yes nor no"
                )
            if not allowed:
                stated[row] = math.inf
    return stated


def _report_unread(table: Table, notices: Notices) -> None:
    header = table.header
    unread = table.unread_columns
    if unread:
        shown = [quote(header.labels[n]) if header.labels[n] else f"column {n + 1}" for n in unread]
        notices.notes.append(f"Unused columns: {listed(shown)}")
    for label in (header.labels[column] for column in unread):
        role = role_of(label)
        about_centers = re.search(r"cent(er|re)|cost|weight", label, re.IGNORECASE)
        if role not in header.columns and (about_centers or role in LINK_NUMBERS):
            known = "weight and cost" if header.of_links else "center_cost and can_be_center"
            notices.warnings.append(
                f"{table.grid.at(table.header_line)}: the column {quote(label)} is not read; "
                f"this kind of table takes {known}"
            )
