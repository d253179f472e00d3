"""The board's half of `beliefmesh selftest`. A running node never imports this.

The host calls each check through the REPL. Each imports what it needs, so that one module that
fails to load spoils only the checks that rest on it.
"""

import gc
import time
from binascii import crc32

# Constants stand here, since linking for a board resolves only those of a module's top.
from beliefmesh_core.fixed import MAX_COST, MAX_WEIGHT
from beliefmesh_core.frames import TAG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NEIGHBORS = 8  # more leaves than this might not fit a board without PSRAM
FRAMES = 20
_STAR_MS = 8000  # of made-up time, which is ample for the star to settle
_KEY = bytes(range(32))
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


def free_heap() -> int:
    gc.collect()
    return int(gc.mem_free())  # type: ignore[attr-defined,unused-ignore]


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
        ("tag", Tagger(_KEY).tag(b"sender", b"", b"payload").hex(), "d2d3d10693e1cf91"),
        ("checksum", "%08x" % crc32(b"123456789"), "cbf43926"),
    )
    return [name for name, found, known in checks if found != known]


def star(microseconds: "Callable[[], int]") -> "tuple[bool, int, int, int]":
    """Run a hub and its leaves in memory, on the real node code.

    Returns whether they found the known optimum, a checksum of all their frames, and the hub's
    mean microseconds for a frame received and for an update that sends one.
    """
    from beliefmesh_node.node import Node
    from beliefmesh_node.settings import Settings
    from beliefmesh_node.station import Station

    center = bytes((2, 0, 0, 0, 0, 0))
    macs = [center[:5] + bytes((number + 1,)) for number in range(NEIGHBORS)]
    links = {mac.hex(): [200000 * mac[5], 1000 * mac[5]] for mac in macs}
    settings = Settings({"b": 3, "neighbors": links, "center_cost": 1000})
    hub = Station(settings, _KEY, center, 1, 0, lambda line: True)
    leaves = []  # with no log or key of their own, to spare the heap
    for mac in macs:
        link = {center.hex(): links[mac.hex()]}
        leaves.append(Node(Settings({"b": 1, "neighbors": link, "center_cost": 900000}), mac, 1, 0))
    hearing, updating = _Stopwatch(microseconds), _Stopwatch(microseconds)
    now = checksum = 0
    while now < _STAR_MS:
        for leaf in leaves:
            for _, payload in () if leaf.wait(now) else leaf.tick(now):
                frame = payload + hub.tagger.tag(leaf.mac, center, payload)
                checksum = crc32(frame, checksum)
                hearing.start()
                hub.receive(now, leaf.mac, frame, -50)
                hearing.stop()
        updating.start()
        sent = [] if hub.wait(now) else hub.tick(now)
        if sent:
            updating.stop()
        for _, frame in sent:
            checksum = crc32(frame, checksum)
            for leaf in leaves:
                leaf.receive(now, center, frame[:-TAG], -50)
        now += max(1, min([hub.wait(now)] + [leaf.wait(now) for leaf in leaves]))
    # The three heaviest links, and the hub as everyone's center.
    optimal = hub.held[:3] == (tuple(macs[-3:]), center, tuple(macs))
    return optimal, checksum, hearing.mean(), updating.mean()


class _Stopwatch:
    def __init__(self, microseconds: "Callable[[], int]") -> None:
        self.microseconds = microseconds
        self.started = self.total = self.laps = 0

    def start(self) -> None:
        self.started = self.microseconds()

    def stop(self) -> None:
        self.total += (self.microseconds() - self.started) & 0x3FFFFFFF  # ticks have 30 bits
        self.laps += 1

    def mean(self) -> int:
        return self.total // max(self.laps, 1)


class Caller:
    """Broadcasts greetings through the node's own radio layer, and counts those of others."""

    def __init__(self, channel: int) -> None:
        from beliefmesh_node.board.radio import Radio

        self.radio = Radio(channel)
        self.heard: dict[bytes, list[int]] = {}  # the RSSI of each greeting, by sender

    def call(self) -> None:
        for _ in range(FRAMES):
            self.radio.send(b"\xff" * 6, _GREETING)
            self._listen(_PAUSE_MS)

    def hang_up(self) -> "dict[bytes, list[int]]":
        self._listen(4 * _PAUSE_MS)
        self.radio.stop()
        return self.heard

    def receive(self, now: int, mac: bytes, frame: "bytes | bytearray", rssi: int) -> None:
        if bytes(frame) == _GREETING:
            self.heard.setdefault(mac, []).append(rssi)

    def _listen(self, milliseconds: int) -> None:
        for _ in range(milliseconds // 10):
            time.sleep_ms(10)  # type: ignore[attr-defined,unused-ignore]
            self.radio.receive(self, int, 0)  # type: ignore[arg-type]
