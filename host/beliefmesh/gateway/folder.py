"""A watch's knowledge at one moment, written out as an ordinary run folder."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from beliefmesh.gateway.chronicle import Entry
from beliefmesh.runs import layout
from beliefmesh.runs.status import SiteStatus, write_status
from beliefmesh.runs.writer import manifest_of
from beliefmesh.scenario import Fault
from beliefmesh.sites.nodelink import to_node_link
from beliefmesh.sites.site import Site
from beliefmesh_core import records


@dataclass(frozen=True)
class Picture:
    """Its times are the watch's seconds. In the folder they count from `start_s`."""

    status: SiteStatus
    macs: dict[str, bytes]
    settings: dict[str, dict[str, Any]]
    """For each node that has records: what its `node` record would say."""
    start_s: float
    entries: Sequence[Entry]
    warnings: list[str]


def write_folder(folder: Path, picture: Picture, site: Site | None) -> None:
    """Each file is replaced in one step, and only if it differs, which spares an SD card."""
    (folder / layout.LOGS).mkdir(parents=True, exist_ok=True)
    by_mac: dict[str, list[Entry]] = defaultdict(list)
    for entry in picture.entries:
        at_s = round(entry.at_s - picture.start_s, 3)
        by_mac[entry.mac].append(entry._replace(at_s=at_s))
    # A node can be heard of before its name is known, so its log goes by its MAC.
    logs = {name: f"{mac.hex()}.log" for name, mac in picture.macs.items()}
    faults: list[Fault] = []
    for name, settings in picture.settings.items():
        entries = by_mac[picture.macs[name].hex()]
        _update(folder / layout.LOGS / logs[name], "".join(_log(entries, settings)))
        faults += _faults(name, entries)
    status = _shifted(picture.status, picture.start_s)
    events = [{"event": "fault", **asdict(fault)} for fault in sorted(faults)]
    events += [{"event": "warning", "text": text} for text in picture.warnings]
    events += [{"event": "end", "at_s": status.at_s}]
    if site:
        _update(folder / layout.SITE, _lines([to_node_link(site)]))
    else:
        (folder / layout.SITE).unlink(missing_ok=True)
    write_status(folder, status)
    _update(folder / layout.MANIFEST, _lines([manifest_of("watched", None, picture.macs, logs)]))
    _update(folder / layout.EVENTS, _lines(events))


def _log(entries: Sequence[Entry], settings: dict[str, Any]) -> Iterator[str]:
    encoded = records.escape(json.dumps(settings, separators=(",", ":"))).replace(" ", "%20")
    boot, number = None, 0
    for entry in (entry for entry in entries if entry.kind != "gone"):
        ms = round(entry.at_s * 1000)
        if entry.boot != boot:
            boot, number = entry.boot, 0
            identity = f"{records.FORMAT} unknown {entry.mac} {encoded}"
            yield records.encode(boot, number, ms, "node", identity)
        number += 1
        yield records.encode(entry.boot, number, ms, entry.kind, entry.fields)


def _faults(name: str, entries: Sequence[Entry]) -> Iterator[Fault]:
    gone = False
    for entry in entries:
        if entry.kind == "gone" and gone != (entry.fields == "yes"):
            gone = not gone
            yield Fault(entry.at_s, "kill" if gone else "join", name)


def _shifted(status: SiteStatus, start_s: float) -> SiteStatus:
    nodes = {
        name: node
        if node.heard_s is None
        else replace(node, heard_s=round(node.heard_s - start_s, 3))
        for name, node in status.nodes.items()
    }
    return replace(status, at_s=round(status.at_s - start_s, 3), nodes=nodes)


def _lines(objects: Sequence[Any]) -> str:
    return "".join(json.dumps(each, allow_nan=False) + "\n" for each in objects)


def _update(path: Path, text: str) -> None:
    if not path.is_file() or path.read_bytes() != text.encode():
        layout.write_whole(path, text)
