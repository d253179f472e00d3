"""The site in a table of positions."""

import math
from dataclasses import replace

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites.geodesy import degrees_warning, look_like_degrees, parse_degrees, project
from beliefmesh.sites.geometry import link_positions
from beliefmesh.sites.names import check_names
from beliefmesh.sites.notices import Notices, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.roles import DEGREES, GLOBE, METERS_PER_UNIT, PLANE
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.cells import (
    NumberReader,
    is_number,
    is_zero,
    rough_value,
    rows_saying,
)
from beliefmesh.sites.tables.columns import check_rivals, parse_header
from beliefmesh.sites.tables.table import Table
from beliefmesh_reference.instance import Floats

_SUMMARY_NAMES = {"total", "totals", "grand total", "sum", "average", "mean"}


def positions_site(table: Table, name: str, options: SiteOptions, notices: Notices) -> Site:
    table = _with_name_column(_preferring_degrees(table, notices), notices)
    table.report_unread(notices)
    kept = table.complete(_lacks(table, options), options, notices)
    table = table.only(kept)
    if "name" in table.header.columns:
        names = list(map(str, table.cells("name")))
    else:
        names = [str(row + 1) for row in kept]
    numbers = table.number_reader(options, notices)
    points = _points(table, names, numbers, notices)
    check_names(names, table.where, "; if another column has the names, give --column name=NAME")
    for row, text in enumerate(names):
        table.check_not_spoiled(text, row)
    _check_summary_row(names, table)
    stated = _center_costs(table, numbers)
    source = table.grid.source
    site = link_positions(name, source, names, points, stated, options.radius, options.exponent)
    flags = table.cells("battery") if "battery" in table.header.columns else ()
    rows = rows_saying(True, (cell or None for cell in flags), "battery", table.where)
    return replace(site, batteries=frozenset(names[row] for row in rows))


def _lacks(table: Table, options: SiteOptions) -> dict[int, str]:
    columns = table.header.columns
    needed = [role for role in PLANE + GLOBE if role in columns]
    lacks = table.lacks(needed)
    if "name" in columns:
        other = "the node has no name (--column name=NAME takes another column)"
        lacks |= dict.fromkeys(table.lacks(["name"]), other)
    if table.has_values("z"):
        flat = " (--column z= leaves out all heights)"
        lacks = {row: lack + flat for row, lack in table.lacks(["z"]).items()} | lacks
    if options.skip_incomplete and "latitude" in columns:
        for row, angles in enumerate(zip(*map(table.cells, GLOBE), strict=True)):
            if all(map(is_zero, angles)):
                lacks[row] = "0, 0 is the position that a receiver with no fix gives"
    return lacks


def _preferring_degrees(table: Table, notices: Notices) -> Table:
    """GIS tools put X and Y before a layer's own columns, which may be the same angles."""
    header = table.header
    if not _may_be_degrees(table):
        return table
    other = parse_header(header.labels, {**header.chosen, "x": "", "y": ""})
    if (
        other is None
        or other.of_links
        or not all(map(replace(table, header=other).has_values, GLOBE))
    ):
        return table
    rows = zip(*(map(rough_value, table.cells(axis)) for axis in PLANE), strict=True)
    points = np.array([row for row in rows if None not in row], dtype=float).reshape(-1, 2)
    angles = replace(table, header=other)
    same = {tuple(map(rough_value, table.cells(axis))) for axis in PLANE} == {
        tuple(map(rough_value, angles.cells(axis))) for axis in GLOBE
    }
    if not same and not look_like_degrees(points):
        return table
    check_rivals(other, table.at_header)
    notices.notes.append("x and y hold degrees, so latitude and longitude are used")
    return replace(angles, header=replace(other, chosen=header.chosen))


def _may_be_degrees(table: Table) -> bool:
    """Whether the table has x and y, and neither a unit nor the user says that they are lengths."""
    header = table.header
    return "x" in header.columns and not any(
        axis in header.units or header.chosen.get(axis) for axis in PLANE
    )


def _check_summary_row(names: list[str], table: Table) -> None:
    if names[-1].casefold().rstrip(":") in _SUMMARY_NAMES:
        raise InputError(
            f"{table.where(-1)}: {quote(names[-1])} looks like a spreadsheet's summary row; "
            "remove it or, if it is a node, move it up from the last row"
        )


def _with_name_column(table: Table, notices: Notices) -> Table:
    """Where no header says `name`, take the first spare column that can tell the nodes apart."""
    header = table.header
    if "name" in header.columns:
        if any(role == "name" for role, _ in header.rivals):
            label = header.labels[header.columns["name"]]
            notices.notes.append(f"Names are from the column {quote(label)}")
        return table
    for column in table.unread_columns if "name" not in header.chosen else []:
        cells = [cells[column] for _, cells in table.rows]
        measured = all(map(is_number, cells)) and not all(map(str.isdigit, cells))
        leads = column == 0 and not table.grid.at_record
        if not measured and (leads or (all(cells) and len(set(cells)) == len(cells))):
            label = "" if header.inferred else f", {quote(header.labels[column])}"
            notices.notes.append(f"Names are from column {column + 1}{label}")
            return replace(
                table, header=replace(header, columns={**header.columns, "name": column})
            )
    notices.notes.append("No column has names, so the nodes are numbered from 1")
    return table


def _points(table: Table, names: list[str], numbers: NumberReader, notices: Notices) -> Floats:
    units = table.header.units
    if "latitude" in table.header.columns:
        latitudes, longitudes = (
            parse_degrees(table.cells(axis), axis, table.where)
            for axis in ("latitude", "longitude")
        )
        axes, unit = list(project(latitudes, longitudes, names, table.where).T), "m"
        notices.notes.append("Positions are latitude and longitude, so distances are in meters")
        to_read = []
    else:
        axes, unit = [], units.get("x") or units.get("y") or units.get("z") or ""
        to_read = ["x", "y"]
        if unit in DEGREES:
            raise InputError(
                f"{table.at_header}: x and y are in degrees; "
                "give --column lon=NAME --column lat=NAME"
            )
        if METERS_PER_UNIT.get(unit, 1.0) != 1.0:
            notices.notes.append(f"Distances and --radius are in the table's unit, {unit}")
    for axis in to_read + ["z"] * table.has_values("z"):
        values = numbers.column(table.cells(axis), axis, table.where, signed=True)
        own_unit = units.get(axis, unit)
        if own_unit in METERS_PER_UNIT and unit in METERS_PER_UNIT:
            if (factor := METERS_PER_UNIT[own_unit] / METERS_PER_UNIT[unit]) != 1:
                values *= factor
                notices.notes.append(f"{axis} is converted from {own_unit} to {unit}")
        elif own_unit != unit:
            notices.warnings.append(
                f"{table.at_header}: cannot convert {axis} from "
                f"{quote(own_unit)} to {quote(unit)}, so its numbers are used as they are"
            )
        axes.append(values)
    points = np.column_stack(axes)
    if _may_be_degrees(table) and look_like_degrees(points):
        header = table.header
        notices.warnings.append(
            degrees_warning(
                points,
                table.at_header,
                lambda role, axis: header.option(role, header.columns[axis]),
                latitude_first=header.inferred,
            )
        )
    if len(axes) == 3:
        label = table.header.labels[table.header.columns["z"]]
        if "z" not in label.lower():
            notices.notes.append(f"The column {quote(label)} is z, and counts toward distances")
    return points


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
        flags = (cell or None for cell in table.cells("can_be_center"))
        stated |= dict.fromkeys(rows_saying(False, flags, "can_be_center", table.where), math.inf)
    return stated
