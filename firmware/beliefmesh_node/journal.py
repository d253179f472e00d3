"""Writes what a node heard, sent and decided as log records. docs/logs.md has the format."""

import json
from binascii import b2a_base64, hexlify

from beliefmesh_core import frames, records
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.records import SPARSE_EVERY_MS
from beliefmesh_core.ticks import MASK, after, since
from beliefmesh_node import NODE_VERSION
from beliefmesh_node.settings import Settings
from beliefmesh_node.snapshot import PART, snapshot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from beliefmesh_core.columns import Column
    from beliefmesh_node.node import Held, Node

    Defer = Callable[[Iterator[str], int], bool]

_CHECKPOINT_MS = 30000
_CHECKPOINT_AFTER_DROP_MS = 3000  # time for the line to catch up first
_STAT_MS = 5000
_VIEW_MS = 1000  # a view is long, and a forming node changes its mind on most beats
_BATCH = 24  # frames in one record
_PEER = b"%d %s %d"
_BYTES_BESIDE_A_PIECE = 36  # on the heap


def hold_fields(held: "Held") -> str:
    links, center, members, bridges = held
    lists = (links, (center,) if center else (), members, bridges)
    return " ".join([",".join([mac.hex() for mac in macs]) or "-" for macs in lists])


def tx_fields(to: bytes, payload: bytes) -> bytes:
    return hexlify(payload) if to == frames.BROADCAST else hexlify(payload) + b" " + hexlify(to)


def message_fields(other_end: "bytes | None", data: bytes) -> str:
    return "%s %s" % (other_end.hex() if other_end else "-", data.hex() or "-")


def view_fields(node: "Node") -> str:
    return b" ".join(_view(node)).decode()


def _view(node: "Node") -> "list[bytes]":
    table, links, centers = node.table, node.choices.links, node.choices.centers
    items = [b"%d" % centers.opening if centers and centers.opening < INFINITE else b"-"]
    for slot in table.active:
        on_links, on_centers = b"0,0,-,-", b"0,0,0,0,0"
        if links:
            rule, price = links.rule, b"%d" % links.price[slot] if table.heard[slot] else b"-"
            estimate = b"-01?"[links.estimate[slot]]
            on_links = b"%d,%d,%c,%s" % (rule.inbox[slot], rule.outbox[slot], estimate, price)
        if centers:
            on_centers = b"%d,%d,%d,%d,%d" % (
                centers.rule.r_in[slot],
                centers.rule.a_in[slot],
                1 if table.flags[slot] & frames.IS_CENTER else 0,
                centers.pays[slot],
                centers.fallback[slot],
            )
        link = hexlify(table.macs[slot]), table.weight[slot], table.cost[slot]
        items.append(b"%s,%d,%d,%s,%s" % (link + (on_links, on_centers)))
    return items


def _is_landmark(sequence: int) -> bool:
    """Whether a sparse log keeps a frame. Sender and receivers agree, which ties their clocks."""
    return not sequence & 0xFF or not sequence & (sequence - 1)


class Journal:
    def __init__(
        self,
        node: "Node",
        settings: Settings,
        counters: "dict[str, int]",
        write: "Callable[[str], bool]",
        now: int,
        defer: "Defer | None",
    ) -> None:
        self.node = node
        self.counters = counters
        self.write = write
        self.defer = defer
        self.sparse = settings.log == "sparse"
        self.with_payloads = settings.log == "payloads"
        values = {key: value for key, value in settings.__dict__.items() if key != "neighbors"}
        values["measured"] = settings.neighbors is None
        self.identity = "%d %s %s %s" % (
            records.FORMAT,
            NODE_VERSION,
            node.mac.hex(),
            records.escape(json.dumps(values, separators=(",", ":"))).replace(" ", "%20"),
        )
        self.boot = node.boot
        self.number = 0
        self.held = node.held()  # as last logged
        self.batch: list[int] = []  # slot, sequence, RSSI and time of each frame not yet logged
        self.checkpoint_at = self.stat_at = self.view_at = now
        self.view_is_stale = False
        self.was_forming = 0

    def log(self, now: int, kind: str, fields: str) -> None:
        self._log(now, kind.encode(), fields.encode())

    def input(self, now: int, kind: str, fields: str) -> None:
        if not self.sparse:
            self.log(now, kind, fields)

    def heard(self, now: int, slot: int, payload: bytes, rssi: int) -> None:
        table = self.node.table
        if table.reseated:
            self._peer(now, slot)
        keeper = self.node.keeper
        if self.sparse or self.with_payloads or (keeper and keeper.is_unlogged(slot, payload[1])):
            self._log_at_once(now, slot, payload, rssi)
            return
        self.batch += slot, table.sequence[slot], rssi, now
        if len(self.batch) >= 4 * _BATCH:
            self._log_heard(now, b"rx")

    def stepped(self, now: int, sent: "list[tuple[bytes, bytes]]") -> None:
        if not self.sparse:
            self._log_heard(now, b"step")
        for to, payload in sent:
            if not self.sparse or _is_landmark(frames.get24(payload, frames.HEADER - 3)):
                self._log(now, b"tx", tx_fields(to, payload))
        forming = self.node.choices.sweeps
        # The first choices are explained at once. A time that has passed must not wrap.
        if (self.was_forming and not forming) or (self.view_at - now) & MASK > _VIEW_MS:
            self.view_at = now
        self.was_forming = forming

    def hold(self, now: int, held: "Held") -> None:
        self.held = held
        self.log(now, "hold", hold_fields(held))

    def due(self, now: int) -> "Callable[[int], None] | None":
        """What writes the next long record that has fallen due. None of them is urgent."""
        if since(now, self.checkpoint_at) >= 0:
            return self.checkpoint
        # Flash is spared the views of a node that has not come to rest.
        restless = self.sparse and (self.was_forming or self.node.pulse.stirred)
        if self.view_is_stale and not restless and since(now, self.view_at) >= 0:
            return self.view
        return self.stat if since(now, self.stat_at) >= 0 else None

    def write_due(self, now: int) -> None:
        try:
            if record := self.due(now):
                record(now)
        except MemoryError:  # no record is worth a restart
            self._count(now, 1, False)

    def checkpoint(self, now: int) -> None:
        """Copy the state now. Its records are made one by one, as the log can take them."""
        self.checkpoint_at = after(now, SPARSE_EVERY_MS if self.sparse else _CHECKPOINT_MS)
        self.log(now, "node", self.identity)
        table = self.node.table
        state = [] if self.sparse else snapshot(self.node)
        peers = [slot for slot, boot in enumerate(table.boot) if boot]
        count, size = len(state) + len(peers), len(state) * (PART + _BYTES_BESIDE_A_PIECE)
        lines = self._spell(self.number, now, state, peers, table.macs[:], table.boot[:])
        taken = self.defer(lines, size) if self.defer else all(list(map(self.write, lines)))
        self._count(now, count, taken)
        self.hold(now, self.node.held())
        self.view_is_stale, self.view_at = True, now

    def view(self, now: int) -> None:
        self.view_is_stale = False
        self.view_at = after(now, _VIEW_MS)
        if self.batch:
            self._log_heard(now, b"rx")
        pieces = _view(self.node)
        size = sum(map(len, pieces)) + len(pieces) * _BYTES_BESIDE_A_PIECE
        line = records.long_line(self.boot, self.number, now, b"view", pieces)
        self._count(now, 1, self.defer(line, size) if self.defer else self.write("".join(line)))

    def stat(self, now: int) -> None:
        self.stat_at = after(now, SPARSE_EVERY_MS if self.sparse else _STAT_MS)
        self.log(now, "stat", " ".join(["%s=%d" % pair for pair in sorted(self.counters.items())]))

    def close(self, now: int) -> None:
        self.hold(now, self.node.held())
        self.view(now)
        self.stat(now)

    def _spell(
        self,
        number: int,
        now: int,
        state: "list[bytes]",
        peers: "list[int]",
        macs: "list[bytes]",
        boots: "Column",
    ) -> "Iterator[str]":
        parts = len(state)
        for at in range(parts + len(peers)):
            if at < parts:
                text = b2a_base64(state.pop(0), newline=False)
                kind, fields = b"state", b"%d %d %s" % (at, parts, text)
            else:
                slot = peers[at - parts]
                kind, fields = b"peer", _PEER % (slot, hexlify(macs[slot]), boots[slot])
            yield records.line(self.boot, (number + at) & records.NUMBER_MASK, now, kind, fields)

    def _log(self, now: int, kind: bytes, fields: bytes) -> None:
        if self.batch:
            self._log_heard(now, b"rx")
        try:
            if self.write(records.line(self.boot, self.number, now, kind, fields)):
                self.number = (self.number + 1) & records.NUMBER_MASK
                return
        except MemoryError:  # a long record needs larger gaps in the heap than anything else
            pass
        self._count(now, 1, False)

    def _count(self, now: int, count: int, written: bool) -> None:
        self.number = (self.number + count) & records.NUMBER_MASK
        if written:
            return
        self.counters["unlogged"] += count
        if since(self.checkpoint_at, now) > _CHECKPOINT_AFTER_DROP_MS:
            self.checkpoint_at = after(now, _CHECKPOINT_AFTER_DROP_MS)

    def _peer(self, now: int, slot: int) -> None:
        table = self.node.table
        table.reseated = False
        self._log(now, b"peer", _PEER % (slot, hexlify(table.macs[slot]), table.boot[slot]))

    def _log_at_once(self, now: int, slot: int, payload: bytes, rssi: int) -> None:
        sequence = self.node.table.sequence[slot]
        if not self.sparse:  # long, and a record is on the heap three times while it is made
            try:
                self._log(now, b"rx", b"%d,%d,%d,0,%s" % (slot, sequence, rssi, hexlify(payload)))
            except MemoryError:
                self._count(now, 1, False)
        elif _is_landmark(sequence):
            self._log(now, b"rx", b"%d,%d,%d,0" % (slot, sequence, rssi))

    def _log_heard(self, now: int, kind: bytes) -> None:
        batch, self.batch = self.batch, []
        for at in range(3, len(batch), 4):
            batch[at] = (now - batch[at]) & MASK
        self._log(now, kind, b" ".join((b"%d,%d,%d,%d",) * (len(batch) // 4)) % tuple(batch))
