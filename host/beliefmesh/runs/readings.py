"""The application's messages that reached a board with a host attached, as CSV."""

import csv
from collections.abc import Mapping
from pathlib import Path

from beliefmesh import spreadsheets
from beliefmesh.logs import fields


class Readings:
    """Each row is on disk once `add` returns."""

    def __init__(self, path: Path, names: Mapping[bytes, str]) -> None:
        self._names = names
        self._file = path.open("w", encoding="utf-8", newline="", buffering=1)
        self._rows = csv.writer(self._file)
        self._rows.writerow(("time_s", "receiver", "sender", "text", "hex"))

    def add(self, at_s: float, receiver: str, record_fields: str) -> None:
        mac, data = fields.message(record_fields)
        sender = self._names.get(mac) or mac.hex(":") if mac else ""
        cells = (receiver, sender, _as_text(data))
        # Without its prefix, a spreadsheet would read the hex of many a message as a number.
        self._rows.writerow((f"{at_s:.3f}", *map(spreadsheets.as_text, cells), "0x" + data.hex()))

    def close(self) -> None:
        self._file.close()


def _as_text(data: bytes) -> str:
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return ""
    return text if text.isprintable() else ""
