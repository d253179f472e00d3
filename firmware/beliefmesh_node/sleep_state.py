"""What a battery node carries through a deep sleep, in RTC memory. A cold start makes it anew."""

from binascii import crc32
from struct import calcsize, pack, unpack_from

from beliefmesh_core import frames, wakes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    # MAC, boot, sequence number, record number, clock, and center and second choice with costs.
    Joined = tuple[bytes, int, int, int, int, bytes, int, bytes, int]

MARK = b"zz"  # main.py looks for it
_LAYOUT = ">6sHIIQ6sI6sI2sIIBBBIIIIQQQQQq"
_USUAL_SLEEP_MS = 300000  # for an application that has never said


class SleepState:
    """Times are milliseconds since boot. They outgrow a small integer, which a wake can afford."""

    def __init__(self, values: "tuple[Any, ...]", memory: bytes) -> None:
        self.mac: bytes = values[0]
        self.boot: int = values[1]
        self.sequence: int = values[2]  # of the next frame
        self.record: int = values[3]  # the number of the next one
        self.now: int = values[4]  # when this was stored
        self.center: bytes = values[5]
        self.center_cost: int = values[6]
        self.second: bytes = values[7]
        self.second_cost: int = values[8]
        self.chance: bytes = values[9]  # the end of its packets' stamp
        self.promised_s: int = values[10]
        self.sleep_ms: int = values[11]  # the last that the application asked for
        self.missed: int = values[12]  # wakes in a row in which the center has not replied
        self.searches: int = values[13]  # in a row that have found nobody of use
        self.hops: int = values[14]  # 0 with no route
        self.wakes: int = values[15]
        self.published: int = values[16]
        self.refused: int = values[17]
        self.statuses: int = values[18]
        self.awake_ms: int = values[19]
        self.radio_ms: int = values[20]
        self.greeted_at: int = values[21]
        self.status_at: int = values[22]  # when the next is due
        self.search_at: int = values[23]  # the earliest for the next
        self.wall_ms: int = values[24]  # what the RTC read at `now`
        self.memory = memory

    def encode(self) -> bytes:
        fixed = pack(
            _LAYOUT, self.mac, self.boot, self.sequence, self.record, self.now,
            self.center, self.center_cost, self.second, self.second_cost, self.chance,
            self.promised_s, self.sleep_ms, self.missed, self.searches, self.hops,
            self.wakes, self.published, self.refused, self.statuses, self.awake_ms, self.radio_ms,
            self.greeted_at, self.status_at, self.search_at, self.wall_ms,
        )  # fmt: skip
        return MARK + _checksum(fixed + self.memory) + fixed + self.memory

    def totals(self) -> bytes:
        times = divmod(self.now, 1000) + divmod(self.awake_ms, 1000) + divmod(self.radio_ms, 1000)
        return pack(wakes.TOTALS, self.wakes, *times)

    def wake(self, wall_ms: int) -> None:
        """Count a wake, and the time asleep. A pin can cut that short, so the RTC is asked."""
        slept = wall_ms - self.wall_ms
        self.now += slept if slept >= 0 else self.sleep_ms  # else something has set the RTC
        self.wakes += 1


def first_state(joined: "Joined", chance: bytes) -> SleepState:
    return SleepState(joined + (chance, wakes.FIRST_PROMISE_S, _USUAL_SLEEP_MS) + (0,) * 13, b"")


def stored_state(stored: bytes) -> "SleepState | None":
    """None if it is spoilt, or its sequence numbers are worn: both call for a cold start."""
    body = stored[len(MARK) + 4 :]
    if stored != MARK + _checksum(body) + body or len(body) < calcsize(_LAYOUT):
        return None
    state = SleepState(unpack_from(_LAYOUT, body), body[calcsize(_LAYOUT) :])
    return state if state.sequence < frames.CONTINUED else None


def _checksum(body: bytes) -> bytes:
    return pack(">I", crc32(body))
