"""Each frame's payload, from its sender's log. They are kept on disk, so memory stays flat."""

import sqlite3
from collections.abc import Iterator

from beliefmesh.logs import fields
from beliefmesh.logs.reader import Line, read_log
from beliefmesh.runs import Run
from beliefmesh_core import frames

_CACHE_KIB = 2048


class Payloads:
    """A sender's log is read when one of its frames is first asked for."""

    def __init__(self, run: Run) -> None:
        self._unread = {mac: run.log_paths[name] for name, mac in run.macs.items()}
        self._logged = {mac for mac, paths in self._unread.items() if paths}
        self._store = sqlite3.connect("")  # a temporary file that SQLite removes
        self._store.executescript(
            f"PRAGMA cache_size = -{_CACHE_KIB}; PRAGMA journal_mode = OFF; CREATE TABLE frames "
            "(mac BLOB, boot INT, sequence INT, payload BLOB, PRIMARY KEY (mac, boot, sequence)) "
            "WITHOUT ROWID"
        )

    def has_log(self, mac: bytes) -> bool:
        return mac in self._logged

    def get(self, mac: bytes, boot: int, sequence: int) -> bytes | None:
        if mac in self._unread:
            with self._store:
                self._store.executemany("REPLACE INTO frames VALUES (?, ?, ?, ?)", self._sent(mac))
        row = self._store.execute(
            "SELECT payload FROM frames WHERE mac = ? AND boot = ? AND sequence = ?",
            (mac, boot, sequence),
        ).fetchone()
        return row[0] if row else None

    def close(self) -> None:
        self._store.close()

    def _sent(self, mac: bytes) -> Iterator[tuple[bytes, int, int, bytes]]:
        author = mac
        for record in read_log(self._unread.pop(mac)):
            try:
                if isinstance(record, Line) and record.kind == "node":
                    author = fields.identity(record.fields).mac
                elif isinstance(record, Line) and record.kind == "tx" and author == mac:
                    payload = fields.sent(record.fields).payload
                    if header := frames.decode_header(payload):
                        yield mac, header[2], header[3], payload
            except ValueError:
                continue  # replaying the sender names that record
