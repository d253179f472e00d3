"""Writes what a node heard, sent and decided as log records. docs/logs.md has the format."""

import json
from binascii import b2a_base64

from beliefmesh_core import frames, records
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.ticks import after, since
from beliefmesh_node import NODE_VERSION
from beliefmesh_node.settings import Settings
from beliefmesh_node.snapshot import snapshot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from beliefmesh_node.node import Held, Node

_CHECKPOINT_MS = 30000
_CHECKPOINT_AFTER_DROP_MS = 3000  # time for the line to catch up first
_STAT_MS = 5000
_SPARSE_MS = 600000
_VIEW_MS = 1000  # a view is long, and a forming node changes its mind on most beats
_BATCH = 12  # frames in one record
_PART = 192  # bytes of a checkpoint in one record


def hold_fields(held: "Held") -> str:
    links, center, members, bridges = held
    lists = (links, (center,) if center else (), members, bridges)
    return " ".join([",".join([mac.hex() for mac in macs]) or "-" for macs in lists])


def view_fields(node: "Node") -> str:
    table, links, centers = node.table, node.choices.links, node.choices.centers
    items = [str(centers.opening) if centers and centers.opening < INFINITE else "-"]
    for slot in table.active:
        on_links, on_centers = "0,0,-,-", "0,0,0,0,0"
        if links:
            rule, price = links.rule, links.price[slot] if table.heard[slot] else "-"
            estimate = "-01?"[links.estimate[slot]]
            on_links = "%d,%d,%s,%s" % (rule.inbox[slot], rule.outbox[slot], estimate, price)
        if centers:
            on_centers = "%d,%d,%d,%d,%d" % (
                centers.rule.r_in[slot],
                centers.rule.a_in[slot],
                1 if table.flags[slot] & frames.IS_CENTER else 0,
                centers.pays[slot],
                centers.fallback[slot],
            )
        link = "%s,%d,%d" % (table.macs[slot].hex(), table.weight[slot], table.cost[slot])
        items.append("%s,%s,%s" % (link, on_links, on_centers))
    return " ".join(items)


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
    ) -> None:
        self.node = node
        self.counters = counters
        self.write = write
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
        self.batch: list[
            Any
        ] = []  # time, slot, sequence, RSSI and tail of each frame not yet logged
        self.checkpoint_at = self.stat_at = self.view_at = now
        self.view_is_stale = False
        self.was_forming = 0

    def log(self, now: int, kind: str, fields: str) -> None:
        if self.batch:
            self._log_heard(now, "rx")
        self._count(now, self.write(records.encode(self.boot, self.number, now, kind, fields)))

    def input(self, now: int, kind: str, fields: str) -> None:
        if not self.sparse:
            self.log(now, kind, fields)

    def peer(self, now: int, slot: int) -> None:
        table = self.node.table
        self.log(now, "peer", "%d %s %d" % (slot, table.macs[slot].hex(), table.boot[slot]))

    def heard(self, now: int, slot: int, payload: bytes, rssi: int) -> None:
        sequence = self.node.table.sequence[slot]
        if self.sparse and not _is_landmark(sequence):
            return
        tail = "," + payload.hex() if self.with_payloads else ""
        self.batch += now, slot, sequence, rssi, tail
        if self.sparse or len(self.batch) == 5 * _BATCH:
            self._log_heard(now, "rx")

    def stepped(self, now: int, sent: "list[tuple[bytes, bytes]]") -> None:
        if not self.sparse:
            self._log_heard(now, "step")
        for to, payload in sent:
            if not self.sparse or _is_landmark(frames.get24(payload, frames.HEADER - 3)):
                self.log(
                    now, "tx", payload.hex() + ("" if to == frames.BROADCAST else " " + to.hex())
                )

    def hold(self, now: int, held: "Held") -> None:
        if held != self.held:  # an equal one would be a second copy beside the station's
            self.held = held
        self.log(now, "hold", hold_fields(held))

    def keep_up(self, now: int) -> None:
        """Write what has fallen due. These records are long, and none is worth a restart."""
        try:
            self._write_due(now)
        except MemoryError:
            self._count(now, False)

    def checkpoint(self, now: int) -> None:
        self.checkpoint_at = after(now, _SPARSE_MS if self.sparse else _CHECKPOINT_MS)
        self.log(now, "node", self.identity)
        if not self.sparse:
            state = snapshot(self.node)
            parts = (len(state) + _PART - 1) // _PART
            for part in range(parts):
                text = b2a_base64(state[part * _PART : (part + 1) * _PART]).decode().strip()
                self.log(now, "state", "%d %d %s" % (part, parts, text))
        for slot in range(len(self.node.table.macs)):
            if self.node.table.boot[slot]:
                self.peer(now, slot)
        self.hold(now, self.node.held())
        self._view(now)

    def close(self, now: int) -> None:
        self.hold(now, self.node.held())
        self._view(now)
        self._stat(now)

    def _write_due(self, now: int) -> None:
        if since(now, self.checkpoint_at) >= 0:
            self.checkpoint(now)
        forming = self.node.choices.sweeps
        if since(now, self.view_at) >= 0 or (self.was_forming and not forming):
            self.view_at = now  # so that it cannot wrap
            # Flash is spared the views of a node that has not come to rest.
            if self.view_is_stale and not (self.sparse and (forming or self.node.pulse.stirred)):
                self._view(now)
        self.was_forming = forming
        if since(now, self.stat_at) >= 0:
            self._stat(now)

    def _count(self, now: int, written: bool) -> None:
        self.number = (self.number + 1) & records.NUMBER_MASK
        if not written:
            self.counters["unlogged"] += 1
            if since(self.checkpoint_at, now) > _CHECKPOINT_AFTER_DROP_MS:
                self.checkpoint_at = after(now, _CHECKPOINT_AFTER_DROP_MS)

    def _log_heard(self, now: int, kind: str) -> None:
        batch, self.batch = self.batch, []
        items = []
        for first in range(0, len(batch), 5):
            at, slot, sequence, rssi, tail = batch[first : first + 5]
            items.append("%d,%d,%d,%d%s" % (slot, sequence, rssi, since(now, at), tail))
        self.log(now, kind, " ".join(items))

    def _view(self, now: int) -> None:
        self.view_is_stale = False
        self.view_at = after(now, _VIEW_MS)
        self.log(now, "view", view_fields(self.node))

    def _stat(self, now: int) -> None:
        self.stat_at = after(now, _SPARSE_MS if self.sparse else _STAT_MS)
        self.log(now, "stat", " ".join(["%s=%d" % pair for pair in sorted(self.counters.items())]))
