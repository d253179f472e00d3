"""The changes that a watch has seen, as the records that the nodes would have logged.

It is bounded in time and in size. Past either bound the older half goes, but for each node's state
at the cut, which becomes the new second 0 of the logs.
"""

from collections.abc import Iterator
from typing import NamedTuple

from beliefmesh.gateway.census import Standing
from beliefmesh.gateway.store import Store
from beliefmesh_node.journal import hold_fields

LONGEST_S = 86_400.0
MOST_BYTES = 2_000_000  # of changes, beside the nodes' states at second 0

_BESIDE_FIELDS = 45  # bytes of a record
_QUEUE = "chronicle"


class Entry(NamedTuple):
    at_s: float
    mac: str
    boot: int
    kind: str
    """`hold` or `view`, with that record's fields; or `gone`, with `yes` or `no`."""
    fields: str


class Chronicle:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.start_s: float = store.get("chronicle start", 0.0)
        self.entries = [Entry(*entry) for entry in store.peek(_QUEUE).values()]
        self._latest = {(entry.mac, entry.kind): entry for entry in self.entries}
        self._bytes = self._size()

    def note(self, at_s: float, mac: bytes, boot: int, standing: Standing, gone: bool) -> bool:
        """Returns whether that is a change."""
        changed = False
        for kind, fields in _fields(standing, gone):
            entry = Entry(at_s, mac.hex(), boot, kind, fields)
            if (latest := self._latest.get((entry.mac, kind))) is None or latest[2:] != entry[2:]:
                self._latest[entry.mac, kind] = entry
                self.entries.append(entry)
                self._store.put(_QUEUE, entry)
                self._bytes += len(fields) + _BESIDE_FIELDS
                changed = True
        return changed

    def trim(self, now_s: float) -> None:
        if now_s - self.start_s > LONGEST_S:
            self._cut(now_s - LONGEST_S / 2)
        if self._bytes > MOST_BYTES:
            left = self._bytes
            for entry in self._changes():
                if (left := left - len(entry.fields) - _BESIDE_FIELDS) <= MOST_BYTES / 2:
                    self._cut(entry.at_s)
                    break

    def _cut(self, at_s: float) -> None:
        then = {(e.mac, e.kind): e._replace(at_s=at_s) for e in self.entries if e.at_s <= at_s}
        self.start_s = at_s
        self.entries = [*then.values(), *self._changes()]
        self._bytes = self._size()
        self._store.set("chronicle start", at_s)
        self._store.empty(_QUEUE)
        for entry in self.entries:
            self._store.put(_QUEUE, entry)

    def _changes(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.at_s > self.start_s]

    def _size(self) -> int:
        return sum(len(entry.fields) + _BESIDE_FIELDS for entry in self._changes())


def _fields(standing: Standing, gone: bool) -> Iterator[tuple[str, str]]:
    yield "hold", hold_fields(standing.hold)
    # A status has no beliefs, which a view gives after the weight and the cost.
    items = (f"{n.mac.hex()},{n.weight},{n.cost},0,0,-,-,0,0,0,0,0" for n in standing.neighbors)
    yield "view", " ".join(["-" if standing.opening is None else str(standing.opening), *items])
    yield "gone", "yes" if gone else "no"
