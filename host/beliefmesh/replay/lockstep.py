"""The node code, run in step with one log from a checkpoint on.

A `step` record makes the node tick. What that tick sends, loses and holds is queued, and the next
records of the log must match the queue in order, to the byte and the millisecond. A `view`, `stat`
or checkpoint is compared with the node's state where it stands in the log.
"""

from base64 import b64decode
from collections import Counter, deque

from beliefmesh.logs import fields
from beliefmesh.replay.differences import NameOf, contrast, difference
from beliefmesh.replay.payloads import Payloads
from beliefmesh_core import frames, ticks
from beliefmesh_node.journal import hold_fields, message_fields, tx_fields, view_fields
from beliefmesh_node.node import Node
from beliefmesh_node.snapshot import snapshot

_RELAY_INPUTS = frozenset(("stamp", "publish", "status", "release", "serve"))
INPUTS = frozenset(("rx", "step", "send", "cost", "pace")) | _RELAY_INPUTS


class Diverged(Exception):
    """The node code does not give what the record says. The text names the value."""


class Unheard(Exception):
    """A record refers to a frame whose payload no log has."""

    def __init__(self, sender: bytes, sequence: int) -> None:
        self.sender, self.sequence = sender, sequence


class Lockstep:
    """`follow` takes each record in turn: an input is fed to the node, an output is compared."""

    def __init__(self, node: Node, payloads: Payloads, name_of: NameOf) -> None:
        self.node = node
        self._payloads = payloads
        self._name_of = name_of
        self._peers: dict[int, fields.Peer] = {}
        self._due: deque[tuple[str, str]] = deque()  # what the last step must be followed by
        self._step_ms = 0
        self._revision = node.revision
        self._held = hold_fields(node.held())
        self._in_checkpoint = True
        self._state = b""  # what is left to compare of a checkpoint
        self._counted: Counter[str] = Counter()
        self._has_baseline = False

    def count_from_boot(self) -> None:
        self._has_baseline = True

    def follow(self, now: int, kind: str, text: str) -> bool:
        """True if the record was an output that matched. Raises ValueError if it is unreadable."""
        if kind in INPUTS:
            self._feed(now, kind, text)
            return False
        if kind in ("tx", "lost", "shun", "wary", "woke") or (kind == "hold" and self._due):
            self._compare_due(now, kind, text)
        elif kind == "hold":
            self._in_checkpoint = False
            self._held = hold_fields(self.node.held())
            self._compare(kind, text, self._held)
        elif kind == "view":
            self._compare(kind, text, view_fields(self.node))
        elif kind == "state":
            self._compare_state(text)
        elif kind == "stat":
            return self._compare_counters(text)
        elif kind == "data":
            return self._compare_data(text)
        elif kind == "peer":
            return self._meet(fields.peer(text))
        else:
            return False
        return True

    def _feed(self, now: int, kind: str, text: str) -> None:
        if self._due:
            raise Diverged(f"the replay has one more record before it: {' '.join(self._due[0])}")
        node, courier = self.node, self.node.courier
        self._in_checkpoint = False
        if kind == "cost":
            node.set_center_cost(now, fields.cost(text))
        elif kind == "pace":
            node.pace = fields.pace(text)
        elif kind == "send":
            if courier is None:
                raise Diverged("the node has no application to send for")
            courier.send(now, *fields.message(text))
        elif kind in _RELAY_INPUTS:
            self._feed_relay(now, kind, text.split(" "))
        else:
            for heard in fields.heard(text):
                self._receive(now, heard)
        if kind == "step":
            self._step(now)
        if courier:
            courier.finished.clear()
        if node.relay:
            node.relay.finished.clear()

    def _feed_relay(self, now: int, kind: str, words: list[str]) -> None:
        if (relay := self.node.relay) is None:
            raise Diverged("the node has no gateway to send to")
        if kind == "stamp":
            relay.stamp = bytes.fromhex(words[0])
        elif kind == "publish":
            relay.publish(now, bytes.fromhex(words[0].strip("-")))
        elif kind == "status":
            relay.report(now, bytes.fromhex(words[0]))
        elif kind == "serve":
            route, roll = map(int, words[:2])
            relay.serve(now, route & 0xFFFF, roll & 0xFF)
        elif 0 <= (place := int(words[0])) < len(relay.backlog.packets):
            relay.release(now, place)
        else:
            raise Diverged(f"the replay has no packet waiting at place {place}")

    def _receive(self, now: int, heard: fields.HeardFrame) -> None:
        if (peer := self._peers.get(heard.slot)) is None:
            raise Diverged(f"no `peer` record says who is in slot {heard.slot}")
        payload = heard.payload or self._payloads.get(peer.mac, peer.boot, heard.sequence)
        if payload is None:
            raise Unheard(peer.mac, heard.sequence)
        at = ticks.after(now, -heard.ms_ago)
        slot = self.node.receive(at, peer.mac, payload, heard.rssi)
        if slot != heard.slot or self.node.table.sequence[slot] != heard.sequence:
            frame = f"frame {heard.sequence} of {self._name_of(peer.mac)}"
            if slot < 0:
                raise Diverged(f"{frame} is accepted in the log, and refused in the replay")
            ours = f"{slot},{self.node.table.sequence[slot]}"
            raise Diverged(contrast(frame, f"{heard.slot},{heard.sequence}", ours))
        self._counted["heard"] += 1

    def _step(self, now: int) -> None:
        node = self.node
        self._step_ms = now
        for to, payload in node.tick(now):
            self._due.append(("tx", tx_fields(to, payload).decode()))
            self._counted["sent"] += 1
            self._counted["bytes"] += len(payload) + frames.TAG
        for event in node.roster.events:
            kind, _, text = event.decode().partition(" ")
            self._due.append((kind, text))
        node.roster.events.clear()
        if node.revision != self._revision:
            self._revision = node.revision
            if (held := hold_fields(node.held())) != self._held:
                self._held = held
                self._due.append(("hold", held))

    def _compare(self, kind: str, logged: str, computed: str) -> None:
        if logged != computed:
            raise Diverged(difference(kind, logged, computed, self._name_of))

    def _compare_due(self, now: int, kind: str, text: str) -> None:
        if not self._due or self._due[0][0] != kind:
            raise Diverged(f"the replay has no such record here: {text}")
        self._compare(kind, text, self._due.popleft()[1])
        if now != self._step_ms:
            raise Diverged(contrast("its time in ms", now, self._step_ms))

    def _compare_state(self, text: str) -> None:
        part, parts, logged = read_part(text)
        if part == 0:
            self._state, self._in_checkpoint = b"".join(snapshot(self.node)), True
        size = len(self._state) if part == parts - 1 else len(logged)
        ours, self._state = self._state[:size], self._state[size:]
        for at, (one, other) in enumerate(zip(logged, ours, strict=False)):
            if one != other:
                raise Diverged(
                    contrast(f"byte {at} of this part", f"0x{one:02x}", f"0x{other:02x}")
                )
        if len(logged) != len(ours):
            raise Diverged(contrast("the length of this part", len(logged), len(ours)))

    def _compare_counters(self, text: str) -> bool:
        """After a gap, the first `stat` says where the counts stand."""
        logged, compared = fields.counters(text), self._has_baseline
        for name in ("sent", "bytes", "heard"):
            if compared and logged.get(name) != self._counted[name]:
                raise Diverged(contrast(f"`{name}`", logged.get(name), self._counted[name]))
            self._counted[name] = logged.get(name, 0)
        self._has_baseline = True
        return compared

    def _compare_data(self, text: str) -> bool:
        if fields.message(text)[0] == self.node.mac:
            return False  # whether its own message found room is up to the application
        if not self.node.courier or not self.node.courier.arrived:
            raise Diverged(f"no message has arrived in the replay: {text}")
        self._compare("data", text, message_fields(*self.node.courier.arrived.pop(0)))
        return True

    def _meet(self, peer: fields.Peer) -> bool:
        """Outside a checkpoint, a `peer` comes before the frame that seats it."""
        self._peers[peer.slot] = peer
        if not self._in_checkpoint:
            return False
        table = self.node.table
        seated = 0 <= peer.slot < len(table.macs)
        ours = f"{table.macs[peer.slot].hex()} {table.boot[peer.slot]}" if seated else "-"
        self._compare("peer", f"{peer.mac.hex()} {peer.boot}", ours)
        return True


def read_part(text: str) -> tuple[int, int, bytes]:
    """A `state` record: its part, the number of parts, and its bytes."""
    part, parts, encoded = text.split(" ")[:3]
    return int(part), int(parts), b64decode(encoded, validate=True)
