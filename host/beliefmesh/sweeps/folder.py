"""A sweep's folder, and the journal in it from which a stopped sweep goes on.

The journal's first line says which code and which site the sweep is of. Each other line is one
finished run: all its options, a digest of the site as that run read it, and its row. A line that
was cut off counts as a run that is missing. A sweep may gain or drop values and seeds, but anything
that would make the kept rows mean something else is refused.
"""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beliefmesh.errors import InputError
from beliefmesh.sites.nodelink import to_node_link
from beliefmesh.sites.site import Site
from beliefmesh.sweeps.cluster import code_version
from beliefmesh.sweeps.grid import Grid, Values, spelled
from beliefmesh.sweeps.rows import COLUMNS, FORMAT, Row

JOURNAL = "sweep.jsonl"
RESULTS = "results.csv"
PLOTS = "plots.html"


def digest(site: Site) -> str:
    content = json.dumps(to_node_link(site)) + repr(site.trace)
    return hashlib.sha256(content.encode()).hexdigest()


class SweepFolder:
    """Reads and checks what is there. Nothing is written until `begin`."""

    def __init__(self, path: Path, grid: Grid, site_name: str, overwrite: bool) -> None:
        self.path, self._grid = path, grid
        self._head = {"format": FORMAT, "beliefmesh": code_version(), "site": site_name}
        self._kept: dict[str, dict[str, Any]] = {}
        if path.exists() and not path.is_dir():
            raise InputError(f"--out {path}: this is a file, and a sweep needs a folder")
        if overwrite:
            return
        if (path / JOURNAL).exists():
            self._read()
        elif taken := [name for name in (RESULTS, PLOTS) if (path / name).exists()]:
            raise self._refusal(f"a {taken[0]}, but no {JOURNAL} to go on from")

    def kept_row(self, run: Values, site_digest: str) -> Row | None:
        record = self._kept.get(_key(self._grid.fixed | run))
        if record and record["site"] != site_digest:
            raise self._refusal(f"a sweep of {self._head['site']} as it was before it changed")
        return record["row"] if record else None

    def begin(self) -> None:
        """Write the journal anew, without any line that was cut off."""
        self.path.mkdir(parents=True, exist_ok=True)
        self.write(JOURNAL, "".join(map(_line, [self._head, *self._kept.values()])))

    def add(self, run: Values, site_digest: str, row: Row) -> None:
        record = {"options": self._grid.fixed | run, "site": site_digest, "row": row}
        with (self.path / JOURNAL).open("a", encoding="utf-8") as journal:
            journal.write(_line(record))

    def write(self, name: str, text: str) -> None:
        """Write the whole file or, if cut off, leave the old one."""
        partial = self.path / f"{name}.part"
        partial.write_bytes(text.encode(errors="backslashreplace"))
        partial.replace(self.path / name)

    def _read(self) -> None:
        records = _records(self.path / JOURNAL)
        head = next(records, {})
        if not head.keys() >= self._head.keys():
            raise self._refusal(f"a {JOURNAL} whose first line is damaged")
        finished = [each for each in records if isinstance(each.get("options"), dict)]
        if finished and head["beliefmesh"] != code_version():
            raise self._refusal(f"runs of beliefmesh {head['beliefmesh']}, not {code_version()}")
        if finished and head["site"] != self._head["site"]:
            raise self._refusal(f"a sweep of another site, {head['site']}")
        for record in finished:
            self._check_options(record["options"])
            row = record.get("row")
            if "site" in record and isinstance(row, dict) and row.keys() == set(COLUMNS):
                self._kept[_key(record["options"])] = record

    def _check_options(self, kept: Values) -> None:
        for keyword, value in self._grid.fixed.items():
            theirs, ours = (spelled(each) or "unset" for each in (kept.get(keyword), value))
            if theirs != ours:
                flag = self._grid.options[keyword].flag
                raise self._refusal(f"runs with {flag} {theirs}, where this sweep has {ours}")

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"--out {self.path}: it holds {what}; use another folder, or --overwrite to start anew"
        )


def _records(path: Path) -> Iterator[dict[str, Any]]:
    """An empty one stands for a damaged line."""
    for line in path.read_bytes().splitlines():
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            record = {}
        yield record if isinstance(record, dict) else {}


def _line(record: dict[str, Any]) -> str:
    return json.dumps(record, default=str) + "\n"


def _key(options: Values) -> str:
    return json.dumps(options, default=str, sort_keys=True)
