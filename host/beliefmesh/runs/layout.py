"""The files of a run folder. docs/runs.md describes them."""

import json
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from beliefmesh.errors import InputError

FORMAT = 1

Kind = Literal["simulated", "virtual", "physical", "watched"]

MANIFEST = "run.json"
EVENTS = "events.jsonl"
SITE = "site.json"
TRUTH = "truth.json"
LOGS = "logs"
RESULT = "result.json"
INSTANCE = "instance.json"
REPORT = "report.html"
READINGS = "readings.csv"
STATUS = "status.json"
STORE = "watch.db"
ENERGY = "energy.json"
OWN_FILES = (
    EVENTS,
    SITE,
    TRUTH,
    RESULT,
    INSTANCE,
    REPORT,
    READINGS,
    STATUS,
    STORE,
    ENERGY,
    MANIFEST,
)

LOG_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]*\.log")
_LONGEST_STEM = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def is_run_folder(path: Path) -> bool:
    return (path / MANIFEST).is_file()


def log_names(names: Iterable[str]) -> list[str]:
    """A file name for each node: close to its name, legal everywhere, distinct in any case."""
    taken: set[str] = set()
    files = []
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        base = re.sub(r"[^A-Za-z0-9_]+", "-", letters)[:_LONGEST_STEM].strip("-") or "node"
        stem, copies = base, 1
        while stem.lower() in taken or _WINDOWS_DEVICE.fullmatch(stem):
            copies += 1
            stem = f"{base}-{copies}"
        taken.add(stem.lower())
        files.append(stem + ".log")
    return files


def write_json(path: Path, data: Any) -> None:
    write_whole(path, json.dumps(data, allow_nan=False) + "\n")


def write_whole(path: Path, text: str) -> None:
    """Write the whole file or, if cut off, leave the old one."""
    partial = path.with_name(path.name + ".part")
    partial.write_bytes(text.encode())
    partial.replace(path)


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (ValueError, RecursionError) as problem:
        raise InputError(f"{path}: damaged, not JSON ({problem})") from None
