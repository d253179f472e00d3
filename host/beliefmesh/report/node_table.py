"""A row for each node: what it held, sent, heard and missed, and its memory."""

from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from beliefmesh.logs import fields
from beliefmesh.logs.reader import Line, read_log
from beliefmesh.runs import Run
from beliefmesh.verdict import Judgement
from beliefmesh_core import frames
from beliefmesh_reference.instance import Instance

_REFUSALS = ("malformed", "foreign", "forged", "replayed")
_FEWEST_FOR_LOSS = 50  # frames; a share of these is good to about 7 points


class NodeRow(NamedTuple):
    """None stands for what the logs do not say."""

    name: str
    mac: str
    status: str
    links: int | None
    neighbors: int | None
    center: str | None
    sent: int | None
    bytes: int | None
    heard: int | None
    loss: float | None
    """The share of its neighbors' frames that it missed; in a capture, that of its own."""
    refused: int | None
    state: int | None
    """Bytes in its largest checkpoint."""
    heap: int | None
    boots: int
    unlogged: int | None
    hops: int | None = None
    parent: str | None = None
    arrived: int | None = None
    lost: int | None = None
    latency_s: float | None = None
    wakes: int | None = None
    mean_ma: float | None = None
    days: float | None = None


@dataclass
class _Frames:
    """The sequence numbers in one log, by boot counter."""

    sent: dict[tuple[int, bytes | None], "array[int]"] = field(
        default_factory=lambda: defaultdict(lambda: array("q"))
    )
    """By boot and receiver; None for broadcasts."""
    heard: list[tuple[fields.Peer, "array[int]"]] = field(default_factory=list)
    """One item for each stretch in which the log would show all that came from that sender."""
    state: int = 0


def node_rows(run: Run, judgement: Judgement, whole: Instance) -> list[NodeRow]:
    captured = run.kind == "capture"
    logged = {} if captured else {name: _read(run, name) for name in run.names}
    judged = set(judgement.result.nodes)
    rows = []
    for name, history in run.histories.items():
        counters = history.counters()
        hold = run.hold_at(name, run.judged_s) if name in judged else None
        view = history.view_at(run.judged_s) if hold and name not in run.batteries else None
        rows.append(
            NodeRow(
                name,
                run.macs[name].hex(":"),
                _status(run, name, hold is not None),
                len(hold.links) if hold else None,
                len(view[1].neighbors) if view else None,
                run.name_of(hold.center) if hold and hold.center else None,
                counters.get("sent"),
                counters.get("bytes"),
                counters.get("heard"),
                _not_captured(counters) if captured else _loss(run, name, logged, whole),
                sum(counters.get(kind, 0) for kind in _REFUSALS) if "heard" in counters else None,
                None if captured else logged[name].state or None,
                counters.get("heap"),
                len(history.boots),
                sum(gap.records for gap in history.gaps()),
            )
        )
    return [_with_energy(_with_status(row, run), run, judgement) for row in rows]


def _status(run: Run, name: str, is_judged: bool) -> str:
    rest = run.rest_at(name, run.judged_s)
    if rest and rest.state == "stranded":
        return "stranded"
    if is_judged:
        return "asleep" if rest else "on"
    return "off" if run.switched_off(name, run.judged_s) else "missing"


def _with_energy(row: NodeRow, run: Run, judgement: Judgement) -> NodeRow:
    if (energy := (judgement.result.energy or {}).get(row.name)) is None:
        return row
    days = run.manifest.energy.days(energy.mean_ma)
    return row._replace(wakes=energy.wakes, mean_ma=energy.mean_ma, days=days)


def _with_status(row: NodeRow, run: Run) -> NodeRow:
    if not (run.status and (node := run.status.nodes.get(row.name))):
        return row
    if row.status in ("on", "asleep"):
        row = row._replace(hops=node.hops, parent=node.parent)
    if run.watched:
        row = row._replace(heap=node.free_heap, boots=node.boots or 0, unlogged=None)
    delivery = node.delivery
    return row._replace(arrived=delivery.arrived, lost=delivery.lost, latency_s=delivery.latency_s)


def _not_captured(counters: dict[str, int]) -> float:
    return 1 - counters["captured"] / counters["sent"]


def _loss(run: Run, name: str, logged: dict[str, _Frames], whole: Instance) -> float | None:
    due = got = 0
    for peer, sequences in logged[name].heard:
        sender = run.name_of(peer.mac)
        if not sequences or sender not in logged or whole.link(name, sender) is None:
            continue
        for receiver in (None, run.macs[name]):
            sent = logged[sender].sent.get((peer.boot, receiver), array("q"))
            # Without the first and the last, which are heard by definition.
            meant = sent[bisect_right(sent, sequences[0]) : bisect_left(sent, sequences[-1])]
            due += len(meant)
            got += len(set(meant).intersection(sequences))
    return 1 - got / due if due >= _FEWEST_FOR_LOSS else None


def _read(run: Run, name: str) -> _Frames:
    """One lean pass: these records are nearly all of a log."""
    found = _Frames()
    boots = {boot.index for boot in run.histories[name].boots}
    peers: dict[str, tuple[fields.Peer, array[int]]] = {}
    index = state = 0
    identity = run.histories[name].identity
    measured = identity is not None and identity.measured
    for record in read_log(run.log_paths[name]):
        if not isinstance(record, Line) or record.boot_index != index:
            peers.clear()
        if not isinstance(record, Line) or (index := record.boot_index) not in boots:
            continue
        try:
            if record.kind in ("step", "rx"):
                for item in record.fields.split():
                    slot, sequence, _ = item.split(",", 2)
                    if slot in peers:
                        peers[slot][1].append(int(sequence))
            elif record.kind == "tx":
                sent = fields.sent(record.fields)
                if header := frames.decode_header(sent.payload):
                    found.sent[header[2], sent.to].append(header[3])
            elif record.kind == "peer":
                peer = fields.peer(record.fields)
                if peers.get(slot := str(peer.slot), (None,))[0] != peer:
                    peers[slot] = peer, array("q")
                    found.heard.append(peers[slot])
            elif record.kind == "state" and (record.elapsed_ms or not measured):
                # At boot, a node that has yet to find its neighbors has next to no state.
                part, _, text = record.fields.split(" ")[:3]
                state = (state if int(part) else 0) + len(text.rstrip("=")) * 3 // 4
                found.state = max(found.state, state)
        except (ValueError, OverflowError):
            continue
    return found
