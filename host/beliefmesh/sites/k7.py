"""k7 connectivity traces: a line of JSON, then a CSV row for each reception of a burst."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.bursts import Report, build_trace
from beliefmesh.sites.jsontext import parse_json
from beliefmesh.sites.names import identity, name_fault
from beliefmesh.sites.notices import Notices, at_line, listed, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site
from beliefmesh.sites.tables.cells import NumberReader
from beliefmesh.sites.tables.rows import COMMENT_MARKS, split_lines, split_rows
from beliefmesh_reference.instance import Instance

_REQUIRED = ("datetime", "src", "dst", "mean_rssi", "pdr")
_OTHER_HEADERS = {"channels": "channel", "rssi": "mean_rssi", "timestamp": "datetime"}
_DESCRIPTION_KEY = re.compile(r'^\s*\{.*"(?:start_date|node_count|channels|location)"')
_HEAD_CHARACTERS = 2**16
_CHANNEL_LIST = re.compile(r"\[? *\d{1,4}(?:\.0)?(?:[;, ]+\d{1,4})* *\]?", re.ASCII)
# No receiver reports a signal outside this range, in dBm.
_RSSI_RANGE = (-200.0, 30.0)


class _Line(NamedTuple):
    number: int
    time: str
    sender: str
    receiver: str
    rssi: str
    delivery: str
    channel: str


def is_trace(text: str) -> bool:
    lines = text[:_HEAD_CHARACTERS].split("\n")
    if (index := _header_index(lines)) is None:
        return False
    # A table of links can have these columns too, but then it has a weight or a cost beside them.
    words = _words(lines[index])
    described = any(map(_DESCRIPTION_KEY.match, lines[:index]))
    return described or ({"datetime", "pdr"} <= words and not {"weight", "cost"} & words)


def _header_index(lines: list[str]) -> int | None:
    for index, line in enumerate(lines):
        is_json = "{" in line or '":' in line
        if not is_json and not line.startswith(COMMENT_MARKS) and {"src", "dst"} <= _words(line):
            return index
    return None


def _words(line: str) -> set[str]:
    return set(re.findall(r"\w+", line.lower()))


def read_trace(text: str, name: str, source: str, options: SiteOptions) -> Site:
    notices = Notices()
    notices.warnings += options.unused({"trace_channel", "encoding", "decimal"}, source, "a trace")
    lines = split_lines(text, source)
    start = _header_index(lines) or 0
    description = _description(lines[:start], source, notices)
    delimiter = max(",;\t", key=lines[start].count)
    rows = list(_parse_lines([""] * start + lines[start:], delimiter, source))
    if not rows:
        raise InputError(f"{at_line(source, start + 1)}: there are no rows below the header")

    names, node_of = _nodes(rows, source)
    stated_count = description.get("node_count")
    if isinstance(stated_count, int) and stated_count != len(names):
        notices.warnings.append(
            f"{source}: the first line counts {stated_count} nodes, but the rows name {len(names)}"
        )
    channels = _channels(rows, source)
    channel = _choose_channel(channels, description, options.trace_channel, source, notices)
    times = _times(rows, source)
    rssis, deliveries = _measurements(rows, delimiter, options, source, notices)
    reports = [
        Report(times[row.time], node_of[row.sender], node_of[row.receiver], rssi, delivery)
        for row, rssi, delivery in zip(rows, rssis, deliveries, strict=True)
        if not channels[row.channel] or channel in channels[row.channel]
    ]
    if repeats := len(reports) - len({report[:3] for report in reports}):
        notices.warnings.append(
            f"{source}: rows that repeat another's time, src and dst are averaged ({repeats:,})"
        )
    trace = build_trace(reports, source)
    both_ways = sorted((a, b) for a, b in trace.mean if a < b and (b, a) in trace.mean)
    if one_way := len(trace.mean) - 2 * len(both_ways):
        notices.notes.append(f"Pairs that are heard one way only cannot be links ({one_way:,})")
    edges = np.array(both_ways, dtype=np.int64).reshape(-1, 2)
    return notices.added_to(Site(name, Instance(names, edges), trace=trace))


def _description(lines: list[str], source: str, notices: Notices) -> dict[str, Any]:
    """The line of JSON above the header. The rows say all that is needed, so it may be missing."""
    description = {}
    for index, line in enumerate(lines):
        if line.lstrip().startswith("{"):
            description = parse_json("\n" * index + line, source)
        elif line.strip():
            notices.notes.append(f"Skipped above the table: line {index + 1}")
    return description


def _parse_lines(lines: list[str], delimiter: str, source: str) -> Iterator[_Line]:
    rows = split_rows(lines, delimiter, source)
    header_line, header = next(rows, (1, []))
    labels = [re.sub(r"\s*[(\[].*", "", label.lower()).replace(" ", "_") for label in header]
    labels = [_OTHER_HEADERS.get(label, label) for label in labels]
    for label in (*_REQUIRED, "channel"):
        if labels.count(label) > 1 or (label in _REQUIRED and label not in labels):
            raise InputError(f"{at_line(source, header_line)}: a trace needs one '{label}' column")
    width = len(labels)
    # With no channel column, each row gets the empty cell after its last.
    columns = [
        labels.index(label) if label in labels else width for label in (*_REQUIRED, "channel")
    ]
    for number, cells in rows:
        if cells[0].startswith(COMMENT_MARKS) or cells == header:
            continue
        if len(cells) > width or lines[number - 1].count(delimiter) < width - 1:
            raise InputError(f"{at_line(source, number)}: {len(cells)} cells, but {width} columns")
        cells += [""] * (width + 1 - len(cells))
        time, sender, receiver, *rest = (cells[column] for column in columns)
        yield _Line(number, time, _node_name(sender), _node_name(receiver), *rest)


def _node_name(cell: str) -> str:
    """pandas, which most traces come from, is quick to write the node 7 as 7.0."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].isdigit() else cell


def _nodes(rows: list[_Line], source: str) -> tuple[tuple[str, ...], dict[str, int]]:
    """The nodes of all channels, so that a node keeps its index from one channel to the next."""
    identities: dict[str, str | bytes] = {}
    spellings: dict[str | bytes, str] = {}
    for row in rows:
        for label, text in (("src", row.sender), ("dst", row.receiver)):
            if text not in identities:
                if fault := (name_fault(text) if text else f"{label} is missing"):
                    raise InputError(f"{at_line(source, row.number)}: {fault}")
                identities[text] = identity(text)
                spellings.setdefault(identities[text], text)
        if identities[row.sender] == identities[row.receiver]:
            raise InputError(f"{at_line(source, row.number)}: {quote(row.sender)} hears itself")
    limits.check_count(len(spellings), limits.MAX_NODES, "nodes", source)
    names = sorted(spellings.values(), key=lambda name: (len(name) * name.isdigit(), name))
    index_of = {identities[name]: index for index, name in enumerate(names)}
    return tuple(names), {text: index_of[key] for text, key in identities.items()}


def _channels(rows: list[_Line], source: str) -> dict[str, list[int]]:
    """The channels that each cell stands for. An empty cell stands for all."""
    channels: dict[str, list[int]] = {}
    for row in rows:
        if row.channel not in channels:
            if row.channel and not _CHANNEL_LIST.fullmatch(row.channel):
                raise InputError(
                    f"{at_line(source, row.number)}: {quote(row.channel)} is not a channel"
                )
            channels[row.channel] = [int(n) for n in re.findall(r"(?<!\.)\d+", row.channel)]
    return channels


def _choose_channel(
    channels: dict[str, list[int]],
    description: dict[str, Any],
    wanted: int | None,
    source: str,
    notices: Notices,
) -> int | None:
    measured = list(dict.fromkeys(number for numbers in channels.values() for number in numbers))
    if not measured:
        if wanted is not None:
            notices.warnings.append(f"--trace-channel has no effect: {source} names no channels")
        return None
    if wanted is not None and wanted not in measured:
        known = ", ".join(map(str, sorted(measured)))
        raise InputError(f"--trace-channel: {source} has no channel {wanted}, only {known}")
    if wanted is None:
        declared = description.get("channels")
        order = [*(declared if isinstance(declared, list) else []), *measured]
        wanted = int(next(number for number in order if number in measured))
        if others := [str(number) for number in measured if number != wanted]:
            notices.notes.append(
                f"Using --trace-channel {wanted}; the trace also has {listed(others)}"
            )
    return wanted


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
        def where(index: int) -> str:
            return at_line(source, chosen[index].number)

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
    rssis = iter(column(heard, "rssi", "mean_rssi", *_RSSI_RANGE))
    return [next(rssis) if delivery else math.nan for delivery in deliveries], deliveries
