"""What a watch must not lose in a crash or a power cut, in one SQLite file.

It has values by key, and queues by name. Nothing is kept until `commit`, and then all of it is.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beliefmesh.errors import InputError

_FORMAT = 1
# The lock also keeps a second watch out of the folder, and ends with the process that holds it.
_SET_UP = f"""
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA auto_vacuum = FULL;
    PRAGMA journal_mode = WAL;
    PRAGMA journal_size_limit = 4194304;
    PRAGMA synchronous = FULL;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS kept (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS queued
        (id INTEGER PRIMARY KEY AUTOINCREMENT, queue TEXT, value TEXT);
    CREATE INDEX IF NOT EXISTS by_queue ON queued (queue, id);
    INSERT OR IGNORE INTO kept VALUES ('format', '{_FORMAT}');
    COMMIT;
"""


class Store:
    """Values are anything that JSON holds. Every failure is an `InputError` that names the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._explained():
            self._database = sqlite3.connect(path, timeout=0)
        try:
            with self._explained():
                self._database.executescript(_SET_UP)
            if self.get("format") != _FORMAT:
                raise InputError(f"{path}: a newer beliefmesh wrote this; upgrade beliefmesh")
        except BaseException:
            self.close()
            raise

    def get(self, key: str, default: Any = None) -> Any:
        rows = self._ask("SELECT value FROM kept WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else default

    def starting_with(self, prefix: str) -> dict[str, Any]:
        """By the rest of each key."""
        rows = self._ask("SELECT key, value FROM kept WHERE key GLOB ?", prefix + "*")
        return {key.removeprefix(prefix): json.loads(value) for key, value in rows}

    def set(self, key: str, value: Any) -> None:
        self._ask("REPLACE INTO kept VALUES (?, ?)", key, _encoded(value))

    def put(self, queue: str, value: Any) -> None:
        self._ask("INSERT INTO queued (queue, value) VALUES (?, ?)", queue, _encoded(value))

    def peek(self, queue: str, most: int = -1, after: int = 0) -> dict[int, Any]:
        """The oldest values, by ids that only rise."""
        query = "SELECT id, value FROM queued WHERE queue = ? AND id > ? ORDER BY id LIMIT ?"
        return {id: json.loads(value) for id, value in self._ask(query, queue, after, most)}

    def remove(self, ids: Iterable[int]) -> None:
        for id in ids:
            self._ask("DELETE FROM queued WHERE id = ?", id)

    def empty(self, queue: str) -> None:
        self._ask("DELETE FROM queued WHERE queue = ?", queue)

    def length(self, queue: str) -> int:
        return int(self._ask("SELECT count(*) FROM queued WHERE queue = ?", queue)[0][0])

    @property
    def has_changes(self) -> bool:
        return self._database.in_transaction

    def commit(self) -> None:
        with self._explained():
            self._database.commit()

    def close(self) -> None:
        self._database.close()

    def _ask(self, query: str, *values: Any) -> list[Any]:
        with self._explained():
            return self._database.execute(query, values).fetchall()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as problem:
            if getattr(problem, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.path.parent}: another watch is using it") from None
            raise InputError(f"{self.path}: {problem}") from None


def _encoded(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
