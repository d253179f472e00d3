"""k7 connectivity traces: a line of JSON, then a CSV row for each report on one direction."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.bursts import Report, trace_of_bursts
from beliefmesh.sites.health_reports import sign_of_health, stated_as_health, trace_of_health
from beliefmesh.sites.incomplete import complete_rows, is_blank, lack
from beliefmesh.sites.jsontext import parse_json
from beliefmesh.sites.measured import RSSI_RANGE, cells_of_channel, measured_site, parse_channels
from beliefmesh.sites.names import identity, name_fault
from beliefmesh.sites.notices import Notices, Where, and_more, at_line, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.roles import Chosen, check_chosen, find_column, no_such_column
from beliefmesh.sites.site import Site, Trace
from beliefmesh.sites.tables.cells import NumberReader, is_zero
from beliefmesh.sites.tables.rows import COMMENT_MARKS, split_lines, split_rows

_LABEL_OF_ROLE = {
    "source": "src",
    "target": "dst",
    "rssi": "mean_rssi",
    "delivery": "pdr",
    "channel": "channel",
}
_REQUIRED = ("datetime", "src", "dst", "mean_rssi", "pdr")
_OPTIONAL = ("channel", "tx_count")
_OTHER_HEADERS = {"channels": "channel", "rssi": "mean_rssi", "timestamp": "datetime"}
_DESCRIPTION_KEY = re.compile(r'^\s*\{.*"(?:start_date|node_count|channels|location)"')
_HEAD_CHARACTERS = 2**16


class _Line(NamedTuple):
    number: int
    time: str
    sender: str
    receiver: str
    rssi: str
    delivery: str
    channel: str
    frames: str


def is_trace(text: str, chosen: Chosen) -> bool:
    lines = text[:_HEAD_CHARACTERS].split("\n")
    if (index := _header_index(lines, chosen)) is None:
        return False
    if any(map(_DESCRIPTION_KEY.match, lines[:index])):
        return True
    # A table of links can have these columns too, but then it has a weight or a cost beside them.
    words = _words(lines[index])
    has_rssi = bool({"mean_rssi", "rssi"} & words or chosen.get("rssi"))
    return has_rssi and {"datetime", "pdr"} <= words and not {"weight", "cost"} & {*words, *chosen}


def _header_index(lines: list[str], chosen: Chosen) -> int | None:
    ends = _words(f"{chosen.get('source', 'src')} {chosen.get('target', 'dst')}")
    for index, line in enumerate(lines):
        is_json = "{" in line or '":' in line
        if is_json or line.startswith(COMMENT_MARKS):
            continue
        if ends <= (words := _words(line)) or {"src", "dst"} <= words:
            return index
    return None


def _words(line: str) -> set[str]:
    return set(re.findall(r"\w+", line.lower()))


def read_trace(text: str, name: str, source: str, options: SiteOptions) -> Site:
    notices = Notices()
    notices.warnings += options.unused({"trace_channel", "encoding", "decimal"}, source, "a trace")
    chosen = options.chosen
    check_chosen(chosen, _LABEL_OF_ROLE, source, "a trace")
    lines = split_lines(text, source)
    start = _header_index(lines, chosen) or 0
    description = _description(lines[:start], source, notices)
    delimiter = max(",;\t", key=lines[start].count)
    rows = list(_parse_lines([""] * start + lines[start:], delimiter, chosen, source))
    rows = _between_two_nodes(rows, source, notices)
    if not rows:
        raise InputError(f"{at_line(source, start + 1)}: there are no rows below the header")

    names, node_of = _nodes(rows, source)
    stated_count = description.get("node_count")
    if isinstance(stated_count, int) and stated_count != len(names):
        notices.warnings.append(
            f"{source}: the first line counts {stated_count} nodes, but the rows name {len(names)}"
        )
    rows = _complete(rows, source, options, notices)
    channels = parse_channels([row.channel for row in rows], _where(rows, source))
    declared = description.get("channels")
    preferred = declared if isinstance(declared, list) else []
    on_channel = cells_of_channel(channels, options.trace_channel, preferred, source, notices)
    times = _times(rows, source)
    rssis, deliveries = _measurements(rows, delimiter, options, source, notices)
    reports = [
        Report(times[row.time], node_of[row.sender], node_of[row.receiver], rssi, delivery)
        for row, rssi, delivery in zip(rows, rssis, deliveries, strict=True)
        if row.channel in on_channel
    ]
    if repeats := len(reports) - len({report[:3] for report in reports}):
        notices.warnings.append(
            f"{source}: rows that repeat another's time, src and dst are averaged ({repeats:,})"
        )
    of_health = stated_as_health(description.get("type"))
    # A burst is sent on one channel, while a running network hops over all.
    if of_health is None and any(len(numbers) == 1 for numbers in channels.values()):
        of_health = False
    trace = _trace(reports, of_health, [row.frames for row in rows], source, notices)
    return notices.added_to(measured_site(name, names, trace, source, notices))


def _trace(
    reports: list[Report], of_health: bool | None, frames: list[str], source: str, notices: Notices
) -> Trace:
    """Read as bursts or as health reports. Where `of_health` is None, the rows decide."""
    meaning = "a neighbor that is left out was not measured, and one direction stands for both"
    if of_health:
        notices.notes.append(f"The rows are health reports: {meaning}")
        return trace_of_health(reports)
    bursts = trace_of_bursts(reports, source)
    if of_health is None and (sign := sign_of_health(reports, frames, bursts)):
        notices.warnings.append(
            f"{source}: {sign}, so the rows are read as health reports: {meaning}. "
            'If they are bursts, put "type": "bursts" in the first line\'s JSON'
        )
        return trace_of_health(reports)
    return bursts


def _description(lines: list[str], source: str, notices: Notices) -> dict[str, Any]:
    """The line of JSON above the header. The rows say all that is needed, so it may be missing."""
    description = {}
    for index, line in enumerate(lines):
        if line.lstrip().startswith("{"):
            description = parse_json("\n" * index + line, source)
        elif line.strip():
            notices.notes.append(f"Skipped above the table: line {index + 1}")
    return description


def _parse_lines(lines: list[str], delimiter: str, chosen: Chosen, source: str) -> Iterator[_Line]:
    rows = split_rows(lines, delimiter, source)
    header_line, header = next(rows, (1, []))
    labels = _labels(header, chosen, at_line(source, header_line))
    width = len(labels)
    # For a column that the trace lacks, each row gets the empty cell after its last.
    columns = [labels.index(label) if label in labels else width for label in _REQUIRED + _OPTIONAL]
    for number, cells in rows:
        if cells[0].startswith(COMMENT_MARKS) or cells == header:
            continue
        if len(cells) > width or lines[number - 1].count(delimiter) < width - 1:
            raise InputError(f"{at_line(source, number)}: {len(cells)} cells, but {width} columns")
        cells += [""] * (width + 1 - len(cells))
        time, sender, receiver, *rest = (cells[column] for column in columns)
        yield _Line(number, time, _node_name(sender), _node_name(receiver), *rest)


def _labels(header: list[str], chosen: Chosen, where: str) -> list[str]:
    """The header in k7's own words."""
    labels = [re.sub(r"\s*[(\[].*", "", label.lower()).replace(" ", "_") for label in header]
    labels = [_OTHER_HEADERS.get(label, label) for label in labels]
    overruled = {_LABEL_OF_ROLE.get(role) for role in chosen}
    labels = ["" if label in overruled else label for label in labels]
    for role, name in chosen.items():
        if name:
            if (column := find_column(header, name)) is None:
                raise no_such_column(role, name, header, where)
            labels[column] = _LABEL_OF_ROLE[role]
    cures = {label: f"; give --column {role}=NAME" for role, label in _LABEL_OF_ROLE.items()}
    for label in (*_REQUIRED, "channel"):
        if labels.count(label) > 1 or (label in _REQUIRED and label not in labels):
            raise InputError(f"{where}: a trace needs one '{label}' column{cures.get(label, '')}")
    return labels


def _node_name(cell: str) -> str:
    """pandas, which most traces come from, is quick to write the node 7 as 7.0."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].isdigit() else cell


def _where(rows: list[_Line], source: str) -> Where:
    return lambda index: at_line(source, rows[index].number)


def _between_two_nodes(rows: list[_Line], source: str, notices: Notices) -> list[_Line]:
    """Traces of real networks have rows whose node was unknown, or has since changed its number."""
    faults = {}
    for sender, receiver in {(row.sender, row.receiver) for row in rows}:
        if not sender or not receiver:
            faults[sender, receiver] = f"{'dst' if sender else 'src'} is missing"
        elif identity(sender) == identity(receiver):
            faults[sender, receiver] = f"{quote(sender)} hears itself"
    if not faults:
        return rows
    skipped = [row for row in rows if (row.sender, row.receiver) in faults]
    first = skipped[0]
    fault = f"{at_line(source, first.number)}: {faults[first.sender, first.receiver]}"
    if len(skipped) == len(rows):
        raise InputError(f"{fault}, and no row is between two nodes")
    notices.warnings.append(f"{fault}, so the row is skipped{and_more(len(skipped))}")
    return [row for row in rows if (row.sender, row.receiver) not in faults]


def _complete(
    rows: list[_Line], source: str, options: SiteOptions, notices: Notices
) -> list[_Line]:
    lacks = {}
    for index, row in enumerate(rows):
        if not row.time:
            lacks[index] = lack("datetime", row.time)
        elif is_blank(row.delivery):
            lacks[index] = lack("pdr", row.delivery)
        elif is_blank(row.rssi) and not is_zero(row.delivery):
            lacks[index] = lack("mean_rssi", row.rssi)
    kept = complete_rows(
        len(rows),
        lacks,
        _where(rows, source),
        lambda index: f"line {rows[index].number}",
        options.skip_incomplete,
        notices,
    )
    return [rows[index] for index in kept]


def _nodes(rows: list[_Line], source: str) -> tuple[tuple[str, ...], dict[str, int]]:
    """The nodes of all channels, so that a node keeps its index from one channel to the next."""
    identities: dict[str, str | bytes] = {}
    spellings: dict[str | bytes, str] = {}
    for row in rows:
        for text in (row.sender, row.receiver):
            if text not in identities:
                if fault := name_fault(text):
                    raise InputError(f"{at_line(source, row.number)}: {fault}")
                identities[text] = identity(text)
                spellings.setdefault(identities[text], text)
    limits.check_count(len(spellings), limits.MAX_NODES, "nodes", source)
    names = sorted(spellings.values(), key=lambda name: (len(name) * name.isdigit(), name))
    index_of = {identities[name]: index for index, name in enumerate(names)}
    return tuple(names), {text: index_of[key] for text, key in identities.items()}


def _times(rows: list[_Line], source: str) -> dict[str, float]:
    """For each timestamp, the seconds since the earliest."""
    moments: dict[str, datetime] = {}
    for row in rows:
        if row.time not in moments:
            try:
                moment = datetime.fromisoformat(row.time.replace("/", "-").replace("_", " "))
            except ValueError:
                raise InputError(
                    f"{at_line(source, row.number)}: datetime {quote(row.time)} "
                    "is not of the form 2025-03-31 14:05:00"
                ) from None
            moments[row.time] = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    start = min(moments.values())
    return {text: (moment - start).total_seconds() for text, moment in moments.items()}


def _measurements(
    rows: list[_Line], delimiter: str, options: SiteOptions, source: str, notices: Notices
) -> tuple[list[float], list[float]]:
    cells = [cell for row in rows for cell in (row.delivery, row.rssi)]
    reader = NumberReader(cells, options.decimal, delimiter, notices)

    def column(chosen: list[_Line], field: str, label: str, low: float, high: float) -> list[float]:
        where = _where(chosen, source)
        texts = [getattr(row, field) for row in chosen]
        values = reader.column(texts, label, where, signed=True)
        for index in np.flatnonzero((values < low) | (values > high)):
            raise InputError(
                f"{where(int(index))}: {label} {quote(texts[index])} "
                f"is not between {low:g} and {high:g}"
            )
        return list(values.tolist())

    deliveries = column(rows, "delivery", "pdr", 0, 1)
    # Where nothing arrived there was no signal to measure, whatever stands in the cell.
    heard = [row for row, delivery in zip(rows, deliveries, strict=True) if delivery]
    rssis = iter(column(heard, "rssi", "mean_rssi", *RSSI_RANGE))
    return [next(rssis) if delivery else math.nan for delivery in deliveries], deliveries
