"""The site in a table of links, which gives either their weights and costs or measurements."""

import unicodedata
from itertools import chain

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.incomplete import is_blank
from beliefmesh.sites.links import build_instance, merge_links, unit_weights
from beliefmesh.sites.measured import (
    cells_of_channel,
    mean_receptions,
    measured_site,
    parse_channels,
)
from beliefmesh.sites.names import identity, name_fault
from beliefmesh.sites.notices import Notices, and_more, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.roles import ENDS, LINK_NUMBERS, MEASUREMENTS
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.cells import is_zero
from beliefmesh.sites.tables.table import Table
from beliefmesh_reference.instance import Floats, Indices


def links_site(table: Table, name: str, options: SiteOptions, notices: Notices) -> Site:
    roles = list(filter(table.has_values, LINK_NUMBERS))
    if not roles:
        for role in LINK_NUMBERS:
            if role in table.header.columns:
                raise InputError(f"{table.where(0)}: {role} is missing")
    table, names, ends = _with_nodes(table, options, notices)
    of_all_pairs = False
    if roles and (diagonal := _diagonal(table, ends, len(names), roles)):
        notices.notes.append(f"Skipped the rows from a node to itself ({len(diagonal):,})")
        of_all_pairs = len({ends[row, 0] for row in diagonal}) == len(names)
        table, ends = _only(table, ends, np.delete(np.arange(len(ends)), diagonal).tolist())
    table, ends = _only(table, ends, table.complete(table.lacks(roles), options, notices))

    reader = table.number_reader(options, notices)
    numbers = {
        role: reader.column(table.cells(role), role, table.where, signed=False) for role in roles
    }
    if not roles:
        unread = [table.header.labels[column] for column in table.unread_columns]
        numbers = unit_weights(len(ends), unread, options.chosen, table.at_header, notices)
    table.report_unread(notices)
    edges, numbers = merge_links(names, ends, numbers, table.where, notices)
    if of_all_pairs:  # Such a table has no other way to say that a pair has no link.
        linked = np.any(list(numbers.values()), axis=0)
        if unlinked := int((~linked).sum()):
            notices.notes.append(f"Pairs with 0 in both directions have no link ({unlinked:,})")
        edges, numbers = edges[linked], {role: numbers[role][linked] for role in numbers}
    return Site(name, build_instance(names, edges, numbers.get("weight"), numbers.get("cost"), {}))


def measured_links_site(table: Table, name: str, options: SiteOptions, notices: Notices) -> Site:
    source, roles = table.grid.source, list(filter(table.has_values, MEASUREMENTS))
    table.report_unread(notices)
    table, names, ends = _with_nodes(table, options, notices)
    if len(loops := np.flatnonzero(ends[:, 0] == ends[:, 1])):
        if _diagonal(table, ends, len(names), roles) == loops.tolist():
            notices.notes.append(f"Skipped the rows from a node to itself ({len(loops):,})")
        else:
            notices.warnings.append(
                f"{table.where(loops[0])}: {quote(names[ends[loops[0], 0]])} hears itself, "
                f"so the row is skipped{and_more(len(loops))}"
            )
        table, ends = _only(table, ends, np.delete(np.arange(len(ends)), loops).tolist())

    cells = table.cells("channel") if "channel" in table.header.columns else []
    channels = parse_channels(cells, table.where)
    wanted = cells_of_channel(channels, options.trace_channel, (), source, notices)
    if len(wanted) < len(channels):
        table, ends = _only(table, ends, [row for row, cell in enumerate(cells) if cell in wanted])

    lacks = table.lacks(roles)
    if len(roles) == len(MEASUREMENTS):  # Where nothing arrived, there was no signal to measure.
        deliveries = table.cells("delivery")
        lacks = {row: lack for row, lack in lacks.items() if not is_zero(deliveries[row])}
    table, ends = _only(table, ends, table.complete(lacks, options, notices))
    rssi, delivery = _measurements(table, roles, options, notices)
    trace = mean_receptions(ends, rssi, delivery, table.where, source, notices)
    return measured_site(name, names, trace, source, notices)


def _measurements(
    table: Table, roles: list[str], options: SiteOptions, notices: Notices
) -> tuple[Floats | None, Floats | None]:
    reader = table.number_reader(options, notices)
    rssi = delivery = None
    if "rssi" in roles:
        cells = ["0" if is_blank(cell) else cell for cell in table.cells("rssi")]
        rssi = reader.column(cells, "rssi", table.where, signed=True)
    if "delivery" in roles:
        delivery = reader.column(table.cells("delivery"), "delivery", table.where, signed=False)
        label = table.header.labels[table.header.columns["delivery"]]
        # A workbook holds a cell that shows 95% as 0.95, whatever its header says.
        says_percent = "%" in label and delivery.max(initial=0) > 1
        if says_percent or (table.header.units.get("delivery") == "%" and "%" not in label):
            for row in np.flatnonzero(delivery > 100).tolist():
                raise InputError(f"{table.where(row)}: delivery {delivery[row]:g}% is over 100%")
            delivery /= 100
    return rssi, delivery


def _only(table: Table, ends: Indices, rows: list[int]) -> tuple[Table, Indices]:
    return table.only(rows), ends if len(rows) == len(ends) else ends[rows]


def _diagonal(table: Table, ends: Indices, nodes: int, roles: list[str]) -> list[int]:
    """The rows from a node to itself that are there for form: those of zero, or one for each."""
    loops: list[int] = np.flatnonzero(ends[:, 0] == ends[:, 1]).tolist()
    if len(set(ends[loops, 0])) == nodes > 1:
        return loops
    columns = [table.header.columns[role] for role in roles]
    cells = ([table.rows[row][1][column] for column in columns] for row in loops)
    is_void = [all(is_blank(cell) or is_zero(cell) for cell in row) for row in cells]
    return [row for row, void in zip(loops, is_void, strict=True) if void]


def _with_nodes(
    table: Table, options: SiteOptions, notices: Notices
) -> tuple[Table, list[str], Indices]:
    """The rows that have both ends, and their nodes, each under the spelling that it first had."""
    table = table.only(table.complete(table.lacks(ENDS), options, notices))
    cells = list(chain.from_iterable(zip(*map(table.cells, ENDS), strict=True)))
    names: list[str] = []
    node_of_identity: dict[str | bytes, int] = {}
    node_of_text: dict[str, int] = {}
    lookalikes: dict[str, str] = {}
    twins = []
    for position, text in enumerate(cells):
        if text in node_of_text:
            continue
        row = position // 2
        if fault := name_fault(text):
            raise InputError(f"{table.where(row)}: {fault}")
        table.check_not_spoiled(text, row)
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
    return table, names, ends.reshape(-1, 2)
