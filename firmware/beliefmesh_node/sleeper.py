"""What a battery node does in one wake: whom it turns to, and when it gives up. It does no I/O.

An ordinary wake is two exchanges: a greeting that the center replies to, and the message or reading
with its receipt. Other centers reply only if they have news, and the sleeper then joins the
cheapest. If its center is silent or has closed, it greets its second choice, and then calls all
neighbors. Calls that find nobody come at doubling pauses, in which the radio stays off.
"""

from struct import pack

from beliefmesh_core import frames, packets, records, wakes
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.frames import BROADCAST
from beliefmesh_core.ticks import MASK
from beliefmesh_node.contact import Contact

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from beliefmesh_node.contact import Errand
    from beliefmesh_node.settings import Settings
    from beliefmesh_node.sleep_state import SleepState

_REPEATS = 3  # of a new claim or a longer promise, for the neighbors that do not reply
_FRESH_MS = 5000  # for which replies are relied on
_WAKES_TO_A_CHECK = 16  # of the second choice, on which the center counts when it weighs closing
_FIRST_PAUSE_MS = 2000
_MOST_DOUBLINGS = 9
_OFFERS = 5  # to a neighbor whose queue is full
_FULL_MS = 100  # to twice that, and so within a round of its backlog
_CARRIERS = 3
_STATUS_START = ">6sIIII"  # of `packets.SLEEPER_HEAD`, which the totals complete
_FARTHEST = b"\xff\xff"  # as a route, which makes every neighbor with one nearer to a gateway


class Sleeper:
    def __init__(
        self, state: "SleepState", settings: "Settings", key: bytes, clock: "Callable[[], int]"
    ) -> None:
        """`clock` gives the milliseconds since this wake began, which was at `state.now`."""
        self.state = state
        self.name = settings.name
        self.routing = settings.routing
        self.clock = clock
        self.contact = Contact(state, settings, key, clock)
        self.counted = 0  # how much of this wake is in the totals
        self.radio_is_on = False  # the driver says
        self.attached_at = -_FRESH_MS
        self.has_called = False

    def count(self) -> None:
        """Bring the clock and the totals up to date. Call it before switching the radio."""
        state, passed = self.state, self.clock() - self.counted
        self.counted += passed
        state.now += passed
        state.awake_ms += passed
        state.radio_ms += passed if self.radio_is_on else 0

    def record(self, kind: str, fields: str) -> str:
        """A line of the log."""
        self.count()
        state = self.state
        line = records.encode(state.boot, state.record, state.now & MASK, kind, fields)
        state.record = (state.record + 1) & records.NUMBER_MASK
        return line

    def last_record(self) -> str:
        """The line that ends a wake."""
        self.count()
        state = self.state
        center = "-" if state.center == BROADCAST else state.center.hex()
        seconds = (state.sleep_ms + 999) // 1000
        values = seconds, center, state.wakes, state.awake_ms, state.radio_ms
        return self.record("sleep", "%d %s %d %d %d" % values)

    def arrive(self) -> "Errand[None]":
        """After a cold start: tell all neighbors that we sleep from now on."""
        yield from self.contact.announce(_REPEATS)
        yield from self.attach()

    def send(self, data: bytes) -> "Errand[str]":
        """To the center, at most once. Returns why that failed, if it did."""
        yield from self.attach()
        center = self.state.center
        if center not in self.contact.replies:
            return "there is no center" if center == BROADCAST else "the center does not reply"
        receipt = yield from self.contact.deliver(center, frames.DATA, b"", data)
        return "" if receipt else "no receipt came"

    def publish(self, data: bytes) -> "Errand[str]":
        """Through the center, or else any neighbor with a route. Returns why that failed."""
        state = self.state
        if not self.routing:
            return "this network has no gateway"
        born_at = self.clock()
        yield from self.attach()
        failure, may_have_left = "no gateway is in reach", False
        tried: list[bytes] = []
        while failure and len(tried) < _CARRIERS and (carrier := (yield from self._carrier(tried))):
            tried.append(carrier)
            for _ in range(_OFFERS):
                age = self.clock() - born_at
                reading = self._head(state.published + 1, packets.READING, age) + data
                taken = yield from self._offer(carrier, reading)
                may_have_left |= taken != 0
                failure = "" if taken else "no receipt came" if taken is None else "the way is full"
                if taken != 0:
                    break
                yield from self.contact.pause(_FULL_MS)
        # A reading that surely never left leaves its number to the next, and so no gap.
        state.published += may_have_left
        state.refused += bool(failure)
        return failure

    def retire(self, sleep_ms: int) -> "Errand[None]":
        """Before a sleep: see to it that our place is kept for that long."""
        state = self.state
        if state.center in self.contact.replies:
            yield from self._choose()  # some replies come after the center's
        self.count()
        # The sleep timer is a few percent off, and a wake takes time.
        promise_s = max((sleep_ms + sleep_ms // 8) // 1000 + 1, wakes.SHORTEST_PROMISE_S)
        is_longer = promise_s > state.promised_s
        state.sleep_ms, state.promised_s = sleep_ms, promise_s
        silence_ms = state.now + sleep_ms - state.greeted_at
        if is_longer or silence_ms > promise_s * 1000 * wakes.MISSED_WAKES // 2:
            if is_longer and state.center != BROADCAST:
                self.attached_at, state.status_at = -_FRESH_MS, 0
                yield from self.contact.announce(_REPEATS)
            yield from self.check_in()
        elif self.contact.replies and state.now >= state.status_at:
            yield from self.check_in()  # for a status that has not gone with a reading

    def check_in(self) -> "Errand[None]":
        """Be heard by the center, and by the gateway, with nothing else to say."""
        yield from self.attach()
        center = self.contact.replies.get(self.state.center)
        if center and center.route and self.state.now >= self.state.status_at:
            yield from self._offer(self.state.center, b"")

    def attach(self) -> "Errand[None]":
        """Greet the center, or find another."""
        state, contact = self.state, self.contact
        if self.clock() - self.attached_at < _FRESH_MS:
            return
        contact.forget()
        self.count()
        self.has_called, state.greeted_at = False, state.now
        center = None if state.center == BROADCAST else (yield from contact.greet(state.center))
        is_served = center and center.is_open
        if not (is_served and state.wakes % _WAKES_TO_A_CHECK):
            yield from self._greet_second()
        if center or state.missed or state.center == BROADCAST:
            state.missed = 0
            if not any([reply.is_open for reply in contact.replies.values()]):
                yield from self._call()
            yield from self._choose()
        else:
            state.missed = 1  # it may be rebooting, and neighbors would move for a new claim
        routes = [reply.route for reply in contact.replies.values() if reply.route]
        center = contact.replies.get(state.center)
        route = center.route if center and center.route else min(routes or [0])
        state.hops = route and min((route & 0xFF) + 1, 0xFF)
        if center and (center.route or not self.routing):
            state.searches = state.search_at = 0
        self.attached_at = self.clock()

    def _greet_second(self) -> "Errand[None]":
        state = self.state
        if state.second != BROADCAST and state.second not in self.contact.replies:
            reply = yield from self.contact.greet(state.second)
            if not reply:
                state.second = BROADCAST

    def _call(self) -> "Errand[None]":
        state = self.state
        if state.now >= state.search_at and not self.has_called:
            self.has_called = True
            state.search_at = state.now + min(
                _FIRST_PAUSE_MS << state.searches, wakes.LONGEST_SEARCH_PAUSE_MS
            )
            state.searches = min(state.searches + 1, _MOST_DOUBLINGS)
            yield from self.contact.call()

    def _choose(self) -> "Errand[None]":
        """Join the cheapest center that has replied. With none, have the cheapest neighbor open."""
        state, contact = self.state, self.contact
        replies = contact.replies
        for _ in range(len(replies) + 1):
            offers = [
                (not reply.is_open, reply.cost + (0 if reply.is_open else reply.opening), mac)
                for mac, reply in replies.items()
                if reply.is_open or reply.opening < INFINITE
            ]
            if offers and state.second != BROADCAST and state.second not in replies:
                offers.append((False, state.second_cost, state.second))  # it has no news
            offers.sort(key=lambda offer: (offer[:2], offer[2] != state.center, offer[2]))
            if not offers:
                state.center = state.second = BROADCAST
                return
            must_open, cost, center = offers[0]
            _, second_cost, second = (
                offers[1] if offers[1:] and not offers[1][0] else (True, 0, BROADCAST)
            )
            is_news = must_open or (center, second) != (state.center, state.second)
            if center != state.center:
                state.status_at = 0
            state.center, state.second, state.second_cost = center, second, second_cost
            state.center_cost = replies[center].cost if must_open else cost
            if not is_news:
                return
            reply = yield from contact.greet(center, wakes.INSIST if must_open else 0)
            if reply and reply.is_open:
                yield from contact.announce(_REPEATS - 1)
                return

    def _carrier(self, tried: "list[bytes]") -> "Errand[bytes | None]":
        """The next neighbor to offer a reading to, asking more of them only if need be."""
        replies = self.contact.replies
        for ask_more in (self._greet_second, self._call, None):
            ranked = [
                (mac != self.state.center, reply.cost, mac)
                for mac, reply in replies.items()
                if reply.route and mac not in tried
            ]
            if ranked:
                return min(ranked)[2]
            if ask_more:
                yield from ask_more()
        return None

    def _offer(self, carrier: bytes, reading: bytes) -> "Errand[int | None]":
        """With a status, if one is due and fits. Returns how many were taken, if that is known."""
        state = self.state
        self.count()
        offered = [reading] if reading else []
        if state.now >= state.status_at:
            status = self._status(state.published + len(offered))
            if frames.OFFER_HEAD + len(reading) + len(status) + 2 <= frames.MAX_FRAME - frames.TAG:
                offered.append(status)
        load = b"".join([bytes((len(packet),)) + packet for packet in offered])
        receipt = yield from self.contact.deliver(carrier, frames.OFFER, _FARTHEST, load)
        if not receipt:
            return None
        taken = receipt[frames.ADVERT_END + 3] & ((1 << frames.COUNT_BITS) - 1)
        if taken > bool(reading):
            state.status_at = state.now + packets.STATUS_EVERY_MS
        return taken

    def _status(self, published: int) -> bytes:
        state = self.state
        state.statuses = state.statuses % frames.MAX_SEQUENCE + 1
        values = state.center, state.center_cost, state.promised_s, published, state.refused
        body = pack(_STATUS_START, *values) + state.totals() + self.name.encode()
        return self._head(state.statuses, packets.SLEEPER_STATUS, 0) + body[: packets.MAX_PART]

    def _head(self, number: int, kind: int, age_ms: int) -> bytes:
        state = self.state
        return packets.head(state.mac + pack(">H", state.boot) + state.chance, number, kind, age_ms)
