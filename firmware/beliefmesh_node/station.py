"""A node with its key and its log: what the board loop and the simulator drive. It does no I/O."""

from beliefmesh_core import frames, records
from beliefmesh_core.tags import Tagger
from beliefmesh_node.dice import Dice
from beliefmesh_node.journal import Journal
from beliefmesh_node.neighbors import NOBODY
from beliefmesh_node.node import Node
from beliefmesh_node.roster import IGNORED, MALFORMED, REPLAYED
from beliefmesh_node.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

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
    ) -> None:
        """`write` takes one line of the log, and returns False if it had to drop it."""
        self.node = Node(settings, mac, boot, now)
        self.tagger = Tagger(key)
        self.loss = settings.loss
        self.loss_dice = Dice(("loss %d %d" % (settings.seed, boot)).encode() + mac)
        self.counters = {name: 0 for name in _COUNTERS.split()}
        self.held = self.node.held()
        self.revision = self.node.revision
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
        elif not self.tagger.matches(mac, node.mac, payload, frame[-frames.TAG :]):
            refusal = "forged"
        elif mac == node.mac:
            refusal = "replayed"
        else:
            boot = NOBODY if slot == NOBODY else node.table.boot[slot]
            rssi = rssi if -128 < rssi <= 0 else 0 if rssi > 0 else -127
            slot = node.receive(now, mac, payload, rssi)
            if slot >= 0:
                counters["heard"] += 1
                if node.table.boot[slot] != boot:
                    self.journal.peer(now, slot)
                self.journal.heard(now, slot, payload, rssi)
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
            if held != journal.held:  # a checkpoint may have caught a state in between
                journal.hold(now, self.held)
        out = [(to, payload + self.tagger.tag(node.mac, to, payload)) for to, payload in sent]
        for _, frame in out:
            counters["sent"] += 1
            counters["bytes"] += len(frame)
        journal.keep_up(now)
        return out

    def note(self, now: int, text: str) -> None:
        self.journal.log(now, "note", records.escape(text))

    def close(self, now: int) -> None:
        """Log all that is still pending, before the board stops."""
        self.journal.close(now)


def station_class(settings: Settings) -> "type[Station]":
    """The kind of station that these settings ask for. The larger one is loaded only if needed."""
    if settings.app:
        from beliefmesh_node.app_station import AppStation

        return AppStation
    return Station
