"""A node with its key and its log: what the board loop and the simulator drive. It does no I/O."""

from errno import ENOBUFS

from beliefmesh_core import frames, records
from beliefmesh_core.fixed import MAX_COST
from beliefmesh_core.tags import Tagger
from beliefmesh_node.dice import Dice
from beliefmesh_node.journal import Journal, hold_fields
from beliefmesh_node.neighbors import NOBODY
from beliefmesh_node.node import Node
from beliefmesh_node.roster import IGNORED, MALFORMED, REPLAYED
from beliefmesh_node.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_REFUSALS = {MALFORMED: "malformed", REPLAYED: "replayed", IGNORED: "ignored"}
_COUNTERS = "sent bytes heard malformed foreign forged replayed ignored unlogged"
# Unread messages. Beyond them no receipt is sent, so the sender learns that its message failed.
_MAX_INBOX = 32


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
    ) -> None:
        """`write` takes one line of the log, and returns False if it had to drop it."""
        self.node = Node(settings, mac, boot, now)
        self.tagger = Tagger(key)
        self.loss = settings.loss
        self.loss_dice = Dice(("loss %d %d" % (settings.seed, boot)).encode() + mac)
        self.counters = {name: 0 for name in _COUNTERS.split()}
        self.held = self.node.held()
        self.revision = self.node.revision
        self.inbox: list[tuple[bytes, bytes]] = []  # sender and data
        self.outcomes: list[tuple[int, bool]] = []  # ticket, and whether it was delivered
        self.journal = Journal(self.node, settings, self.counters, write, now)
        self.journal.log(now, "boot", records.escape(cause))
        self.journal.checkpoint(now)

    def receive(self, now: int, mac: bytes, frame: "bytes | bytearray", rssi: int) -> None:
        if self.loss and self.loss_dice.below(10000) < self.loss:
            return
        node, counters = self.node, self.counters
        frame = bytes(frame)
        payload = frame[: -frames.TAG]
        slot = node.table.slots.get(mac, NOBODY)
        if not frames.HEADER <= len(payload) <= frames.MAX_FRAME - frames.TAG:
            refusal = "malformed"
        elif payload[0] != frames.VERSION or payload[2] << 8 | payload[3] != node.network:
            refusal = "foreign"
        elif slot == NOBODY and not node.measured:  # on a desk, spares most of the hashing
            refusal = "ignored"
        elif not self.tagger.matches(mac, payload, frame[-frames.TAG :]):
            refusal = "forged"
        elif mac == node.mac:
            refusal = "replayed"
        elif payload[1] == frames.DATA and len(self.inbox) >= _MAX_INBOX:
            refusal = "ignored"
        else:
            boot = NOBODY if slot == NOBODY else node.table.boot[slot]
            rssi = rssi if -128 < rssi <= 0 else 0 if rssi > 0 else -127
            slot = node.receive(now, mac, payload, rssi)
            if slot >= 0:
                counters["heard"] += 1
                if node.table.boot[slot] != boot:
                    self.journal.peer(now, slot)
                self.journal.heard(now, slot, payload, rssi)
                if node.courier:
                    self._collect(now)
                return
            refusal = _REFUSALS[slot]
        counters[refusal] += 1

    def wait(self, now: int) -> int:
        """Milliseconds until `tick` is due. Any other call may shorten it."""
        return self.node.wait(now)

    def tick(self, now: int) -> "list[tuple[bytes, bytes]]":
        """Returns the destination and bytes of each frame to send now."""
        node, journal, counters = self.node, self.journal, self.counters
        sent = node.tick(now)
        journal.stepped(now, sent)
        while node.roster.lost:
            mac, boot, sequence, silence = node.roster.lost.pop(0)
            journal.log(now, "lost", "%s %d %d %d" % (mac.hex(), boot, sequence, silence))
        if node.revision != self.revision:
            self.revision = node.revision
            journal.view_is_stale = True
            held = node.held()
            if held != self.held:
                self.held = held
                journal.log(now, "hold", hold_fields(held))
        if node.courier:
            self._collect(now)
        out = [(to, payload + self.tagger.tag(node.mac, payload)) for to, payload in sent]
        for _, frame in out:
            counters["sent"] += 1
            counters["bytes"] += len(frame)
        journal.keep_up(now)
        return out

    def send(self, now: int, to: "bytes | None", data: bytes) -> int:
        """Queue a message to a neighbor, or with None to our center. Returns its ticket."""
        courier = self.node.courier
        links, center, members, bridges = self.held
        if not courier:
            raise ValueError("this node was deployed without an application")
        if len(data) > frames.MAX_DATA:
            raise ValueError("%d bytes, but a message holds %d" % (len(data), frames.MAX_DATA))
        if to is not None and to != center and to not in links + members + bridges:
            raise ValueError("%s is not a link, bridge, center or member here" % to.hex())
        if courier.is_full():
            raise OSError(ENOBUFS, "the send queue is full")
        self.journal.input(now, "send", "%s %s" % (to.hex() if to else "-", data.hex() or "-"))
        return courier.send(now, to, bytes(data))

    def set_center_cost(self, now: int, cost: "int | None") -> None:
        """Change what being a center costs, in fixed point; None refuses the role."""
        if cost is not None:
            if cost < 0:
                raise ValueError("a center's cost cannot be negative")
            cost = min(cost, MAX_COST)
        self.journal.input(now, "cost", "-" if cost is None else str(cost))
        self.node.set_center_cost(now, cost)

    def note(self, now: int, text: str) -> None:
        self.journal.log(now, "note", records.escape(text))

    def close(self, now: int) -> None:
        """Log all that is still pending, before the board stops."""
        self.journal.close(now)

    def _collect(self, now: int) -> None:
        courier = self.node.courier
        while courier and courier.finished:
            ticket, delivered, own_data = courier.finished.pop(0)
            if own_data is not None:
                delivered = len(self.inbox) < _MAX_INBOX
                if delivered:
                    courier.arrived.append((self.node.mac, own_data))
            self.outcomes.append((ticket, delivered))
        while courier and courier.arrived:
            sender, data = courier.arrived.pop(0)
            self.inbox.append((sender, data))
            self.journal.log(now, "data", "%s %s" % (sender.hex(), data.hex() or "-"))
