"""The board's half of `beliefmesh selftest`. A running node never imports this.

The host calls each check through the REPL. Each imports what it needs, so that one module that
fails to load spoils only the checks that rest on it.
"""

import time
from binascii import crc32

# Constants stand here, since linking for a board resolves only those of a module's top.
from beliefmesh_core.fixed import MAX_COST, MAX_WEIGHT
from beliefmesh_node.board.garbage import FRAMES_IN_AN_UPDATE, HEAP_FOR_A_FRAME, MOST_FRAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from beliefmesh_node.station import Station

NEIGHBORS = 12  # as in the benchmark that the simulator's default times come from
HUB = bytes((2, 0, 0, 0, 0, 0))
KEY = bytes(range(32))
RSSI = -50
# The millisecond, the leaf, and the length of its frame, which follows. Leaf 0 is an update.
TAPE_ENTRY = ">HBB"
FRAMES = 20
_GREETING = b"beliefmesh selftest, not a frame"
_PAUSE_MS = 50


def imports(names: "list[str]") -> "list[str]":
    """What went wrong in loading these modules."""
    problems = []
    for name in names:
        try:
            __import__(name)
        except Exception as problem:
            problems.append("%s: %r" % (name, problem))
    return problems


def vectors() -> "list[str]":
    """The rules that miss their known answers."""
    from beliefmesh_core.center_rule import CenterRule
    from beliefmesh_core.columns import Columns
    from beliefmesh_core.link_rule import LinkRule
    from beliefmesh_core.tags import Tagger

    # With no message heard yet, a node's numbers follow from its weights and costs alone.
    links, centers, slots = LinkRule(Columns(3), 1), CenterRule(Columns(3)), bytes((0, 1, 2))
    for slot, number in enumerate((3, MAX_COST, 700)):
        links.reset(slot, number + MAX_WEIGHT - MAX_COST)
        centers.reset(slot, number)
    centers.opening = 50
    links.update(slots)
    centers.update(slots)
    checks = (
        ("link rule", (links.hi, links.lo), (2097152, 1049276)),
        ("center rule", (centers.s, centers.m1, centers.m2), (-50, -3, -700)),
        ("tag", Tagger(KEY).tag(b"sender", b"", b"payload").hex(), "d2d3d10693e1cf91"),
        ("checksum", "%08x" % crc32(b"123456789"), "cbf43926"),
    )
    return [name for name, found, known in checks if found != known]


def leaf_mac(number: int) -> bytes:
    return HUB[:5] + bytes((number,))


def link_numbers(number: int) -> "list[int]":
    """The weight and cost of the link to a leaf."""
    return [100000 * number, 1000 * number]


def make_hub() -> "Station":
    from beliefmesh_node.settings import Settings
    from beliefmesh_node.station import Station

    links = {leaf_mac(n).hex(): link_numbers(n) for n in range(1, NEIGHBORS + 1)}
    settings = Settings({"b": 3, "neighbors": links, "center_cost": 1000})
    return Station(settings, KEY, HUB, 1, 0, lambda line: True)


def holds_optimum(hub: "Station") -> bool:
    """The three heaviest links, and the hub as everyone's center."""
    leaves = tuple([leaf_mac(n) for n in range(1, NEIGHBORS + 1)])
    return hub.held[:3] == (leaves[-3:], HUB, leaves)


def play_hub(path: str, microseconds: "Callable[[], int]") -> "tuple[bool, int, int, int]":
    """Be the hub of a star, from a tape of its leaves' frames, collecting as a node does.

    Returns whether it found the known optimum, a checksum of the frames that it sent, and its mean
    microseconds for a frame received and for an update that sends one. The log's long records count
    toward the updates, as in the simulator.
    """
    hub = make_hub()
    macs = [leaf_mac(number) for number in range(NEIGHBORS + 1)]
    hearing, updating = _Stopwatch(microseconds), _Stopwatch(microseconds)
    # Reading the tape must make no garbage, or collections would fall outside the times.
    entry = bytearray(4)
    buffers: dict[int, bytearray] = {}
    checksum = 0
    collector = _Collector()
    with open(path, "rb") as tape:
        while tape.readinto(entry):
            now, leaf, length = entry[0] << 8 | entry[1], entry[2], entry[3]
            if leaf:
                frame = buffers[length] = buffers.get(length) or bytearray(length)
                tape.readinto(frame)
                hearing.start()
                hub.receive(now, macs[leaf], frame, RSSI)
                collector.count(1)
                hearing.stop()
                continue
            updating.start()
            sent = hub.tick(now)
            if hub.journal.due(now) is not None:
                hub.journal.write_due(now)
            collector.count(FRAMES_IN_AN_UPDATE)
            updating.stop(1 if sent else 0)
            for _, sealed in sent:
                checksum = crc32(sealed, checksum)
    return holds_optimum(hub), checksum, hearing.mean(), updating.mean()


class _Collector:
    """Collects when the driver's loop would, which counts garbage in frames."""

    def __init__(self) -> None:
        from beliefmesh_node.board import chip

        self.collect = chip.collect
        fit = chip.pace_collector() // HEAP_FOR_A_FRAME
        self.left = self.frames_that_fit = min(fit, MOST_FRAMES)

    def count(self, frames: int) -> None:
        self.left -= frames
        if self.left <= 0:
            self.left = self.frames_that_fit
            self.collect()


class _Stopwatch:
    def __init__(self, microseconds: "Callable[[], int]") -> None:
        self.microseconds = microseconds
        self.started = self.total = self.laps = 0

    def start(self) -> None:
        self.started = self.microseconds()

    def stop(self, laps: int = 1) -> None:
        self.total += (self.microseconds() - self.started) & 0x3FFFFFFF  # ticks have 30 bits
        self.laps += laps

    def mean(self) -> int:
        return self.total // max(self.laps, 1)


class Caller:
    """Broadcasts greetings through the node's own radio layer, and counts those of others."""

    def __init__(self, channel: int, tx_power: "float | None") -> None:
        from beliefmesh_node.board.radio import Radio

        self.radio = Radio(channel, tx_power)
        self.heard: dict[bytes, list[int]] = {}  # the RSSI of each greeting, by sender

    def call(self, silently: bool) -> None:
        for _ in range(FRAMES):
            if not silently:
                self.radio.send(b"\xff" * 6, _GREETING)
            self._listen(_PAUSE_MS)

    def hang_up(self) -> "dict[bytes, list[int]]":
        self._listen(4 * _PAUSE_MS)
        self.radio.stop()
        return self.heard

    def _listen(self, milliseconds: int) -> None:
        for _ in range(milliseconds // 10):
            time.sleep_ms(10)  # type: ignore[attr-defined,unused-ignore]
            while heard := self.radio.receive(0):
                if bytes(heard[1]) == _GREETING:
                    self.heard.setdefault(heard[0], []).append(heard[2])
