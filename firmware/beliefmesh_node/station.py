"""A node with its key and its log: what the board loop and the simulator drive. It does no I/O."""

from beliefmesh_core import frames, records
from beliefmesh_core.tags import Tagger
from beliefmesh_node.dice import Dice
from beliefmesh_node.journal import Journal
from beliefmesh_node.node import Node
from beliefmesh_node.roster import IGNORED, MALFORMED, REPLAYED
from beliefmesh_node.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from beliefmesh_node.journal import Defer
    from beliefmesh_node.uplink import Uplink

_REFUSALS = {MALFORMED: "malformed", REPLAYED: "replayed", IGNORED: "ignored"}
_COUNTERS = "sent bytes heard malformed foreign forged replayed ignored unlogged"


class Station:
    def __init__(
        self,
        settings: Settings,
        key: bytes,
        mac: bytes,
        boot: int,
        now: int,
        write: "Callable[[str], bool]",
        cause: str = "power-on",
        defer: "Defer | None" = None,
    ) -> None:
        """`write` takes one line of the log, and returns False if it had to drop it.

        `defer` does the same for lines that are yet to be made, and the bytes held until then.
        """
        self.node = Node(settings, mac, boot, now)
        if settings.neighbors:
            settings.neighbors.clear()  # the node has them now, in a fifth of the heap
        self.tagger = Tagger(key)
        self.loss = settings.loss
        self.loss_dice = Dice(("loss %d %d" % (settings.seed, boot)).encode() + mac)
        self.counters = {name: 0 for name in _COUNTERS.split()}
        self.held = self.node.held()
        self.revision = self.node.revision
        self.journal = Journal(self.node, settings, self.counters, write, now, defer)
        self.journal.log(now, "boot", records.escape(cause))
        self.journal.checkpoint(now)
        self.uplink: Uplink | None = None
        if self.node.relay:
            from beliefmesh_node import uplink

            self.uplink = uplink.Uplink(self, settings, now)

    def receive(self, now: int, mac: bytes, frame: "bytes | bytearray", rssi: int) -> None:
        if self.loss and self.loss_dice.below(10000) < self.loss:
            return
        node = self.node
        if not frames.HEADER + frames.TAG <= len(frame) <= frames.MAX_FRAME:
            outcome = "malformed"
        elif frame[0] != frames.VERSION or frame[2] << 8 | frame[3] != node.network:
            outcome = "foreign"
        elif not (
            node.measured or mac in node.table.slots
        ):  # on a desk, spares most of the hashing
            outcome = "ignored"
        else:
            payload: Any = frame[: -frames.TAG]  # of a bytearray, whatever is kept is copied later
            if not frame.endswith(self.tagger.tag(mac, node.mac, payload)):
                outcome = "forged"
            elif mac == node.mac:
                outcome = "replayed"
            else:
                rssi = rssi if -128 < rssi <= 0 else 0 if rssi > 0 else -127
                slot = node.receive(now, mac, payload, rssi)
                outcome = "heard" if slot >= 0 else _REFUSALS[slot]
                if slot >= 0:
                    self.journal.heard(now, slot, payload, rssi)
        self.counters[outcome] += 1

    def wait(self, now: int) -> int:
        """Milliseconds until `tick` is due. Any other call may shorten it."""
        return self.node.wait(now)

    def tick(self, now: int) -> "list[tuple[bytes, bytes]]":
        """Returns the destination and bytes of each frame to send now."""
        node, journal, counters = self.node, self.journal, self.counters
        sent = node.tick(now)
        journal.stepped(now, sent)
        while node.roster.events:
            journal.log(now, *node.roster.events.pop(0).decode().split(" ", 1))
        if node.revision != self.revision:
            self.revision = node.revision
            journal.view_is_stale = True
            held = node.held()
            if held != self.held:
                self.held = held
            if held != journal.held:  # a checkpoint may have caught a state in between
                journal.hold(now, self.held)
        if self.uplink:
            self.uplink.tick(now)
        out = []
        for to, payload in sent:
            out.append((to, payload + self.tagger.tag(node.mac, to, payload)))
            counters["sent"] += 1
            counters["bytes"] += len(payload) + frames.TAG
        return out

    def set_pace(self, now: int, crowd: int) -> None:
        """Keep the beat of a crowd of this size, since the board cannot keep up with its own."""
        self.journal.log(now, "pace", str(crowd))
        self.node.pace = crowd

    def note(self, now: int, text: str) -> None:
        self.journal.log(now, "note", records.escape(text))

    def close(self, now: int) -> None:
        """Log all that is still pending, before the board stops."""
        self.journal.close(now)
