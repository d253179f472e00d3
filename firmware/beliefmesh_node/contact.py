"""The exchanges of frames in one wake of a battery node. It does no I/O.

An exchange is a generator, called an errand. It yields a destination and a frame to have that sent,
and a number of milliseconds to listen for that long at most. For the latter it is sent a sender and
a frame, or None.

The sleeper keeps nothing on its neighbors, so it takes a reply as fresh only if that echoes a wake
of this very contact, and a receipt only if it is numbered after such a reply.
"""

from struct import pack, unpack_from

from beliefmesh_core import frames, wakes
from beliefmesh_core.fixed import INFINITE
from beliefmesh_core.frames import BROADCAST
from beliefmesh_core.tags import Tagger
from beliefmesh_node.dice import Dice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import TypeVar

    from beliefmesh_node.settings import Settings
    from beliefmesh_node.sleep_state import SleepState

    Outcome = TypeVar("Outcome")
    Errand = Generator[tuple[bytes, bytes] | int, tuple[bytes, bytes] | None, Outcome]

_ATTEMPTS = 8  # with 10% lost each way, all fail twice in a million times
_ANSWER_MS = 30  # to twice that: longer than a round trip through a busy node
_CALLS = 3
_CALL_MS = 70  # a neighbor's pause, its challenge, and its reply to the echo


class Reply:
    """What a powered neighbor has said in this wake."""

    def __init__(self, payload: bytes) -> None:
        flags, _, _, cost, opening, route = unpack_from(wakes.REPLY_BODY, payload, frames.HEADER)
        self.boot = payload[4] << 8 | payload[5]
        self.sequence = frames.get24(payload, frames.HEADER - 3)
        self.is_kept: int = flags & wakes.KEPT
        self.is_open: int = flags & wakes.OPEN
        self.cost: int = cost
        self.opening: int = opening
        self.route: int = route


class Contact:
    def __init__(
        self, state: "SleepState", settings: "Settings", key: bytes, clock: "Callable[[], int]"
    ) -> None:
        self.state = state
        self.network = settings.network
        self.loss = settings.loss
        self.tagger = Tagger(key)
        self.clock = clock
        self.dice = Dice(state.mac + pack(">HI", state.boot, state.sequence))
        self.replies: dict[bytes, Reply] = {}  # of those that keep us
        self.challenges: dict[bytes, Reply] = {}
        self.fresh_from = state.sequence
        self.asked_from = 0  # the first wake of the greeting under way

    def forget(self) -> None:
        """What was said a while ago may no longer hold."""
        self.replies.clear()
        self.challenges.clear()
        self.fresh_from = self.state.sequence

    def greet(self, mac: bytes, flags: int = 0) -> "Errand[Reply | None]":
        """Broadcast our claim until this neighbor has replied to it."""
        self.replies.pop(mac, None)
        self.asked_from = self.state.sequence
        for _ in range(_ATTEMPTS):
            yield self._wake(mac, flags)
            if (yield from self._listen(self._patience(), mac, frames.REPLY, 0, flags)):
                return self.replies[mac]
        return None

    def call(self) -> "Errand[None]":
        """Gather the replies of all powered neighbors."""
        for _ in range(_CALLS):
            yield self._wake(BROADCAST, wakes.CALL)
            yield from self._listen(_CALL_MS, BROADCAST, 0, 0, 0)

    def announce(self, times: int) -> "Errand[None]":
        """Repeat our claim for the neighbors that do not reply."""
        for _ in range(times):
            yield self._wake(BROADCAST, 0)
            yield from self._listen(self._patience() // 2, BROADCAST, 0, 0, 0)

    def deliver(self, mac: bytes, kind: int, head: bytes, load: bytes) -> "Errand[bytes | None]":
        """Send a message or an offer to one that has replied, and return the receipt."""
        ticket = self.state.sequence  # never used before in this boot
        for _ in range(_ATTEMPTS):
            yield self._frame(mac, kind, head + frames.put24(ticket) + load)
            # Each receipt is of the next kind.
            if receipt := (yield from self._listen(self._patience(), mac, kind + 1, ticket, 0)):
                return receipt
        return None

    def pause(self, ms: int) -> "Errand[None]":
        yield from self._listen(ms + self.dice.below(ms), BROADCAST, 0, 0, 0)

    def _patience(self) -> int:
        return _ANSWER_MS + self.dice.below(_ANSWER_MS)

    def _listen(
        self, ms: int, mac: bytes, kind: int, ticket: int, flags: int
    ) -> "Errand[bytes | None]":
        """Until the answer of this kind comes from `mac`. Challenges are echoed meanwhile."""
        until = self.clock() + ms
        while (left := until - self.clock()) > 0 and (heard := (yield left)):
            sender, frame = heard
            payload = self._opened(sender, frame)
            if not payload:
                continue
            if payload[1] != frames.REPLY:
                if sender == mac and payload[1] == kind and self._is_receipt(mac, payload, ticket):
                    return payload
                continue
            boot, echo = unpack_from(">HI", payload, frames.HEADER + 1)
            if boot != self.state.boot or not self.fresh_from <= echo < self.state.sequence:
                continue
            reply, last = Reply(payload), self.replies.get(sender) or self.challenges.get(sender)
            if last and (reply.boot, reply.sequence) <= (last.boot, last.sequence):
                continue
            if not reply.is_kept:
                self.replies.pop(sender, None)
                self.challenges[sender] = reply
                yield self._wake(sender, flags if sender == mac else 0)
                until = max(until, self.clock() + _ANSWER_MS)
                continue
            self.replies[sender] = reply
            if sender == mac and kind == frames.REPLY and echo >= self.asked_from:
                return payload
        return None

    def _opened(self, sender: bytes, frame: bytes) -> bytes:
        """The payload of an authentic frame for us. Broadcasts are not worth their hashing."""
        payload = bytes(frame[: -frames.TAG])
        if (
            len(payload) < frames.MESSAGE_HEAD
            or not frames.FIRST_UNICAST <= payload[1] <= frames.LAST_UNICAST
            or (payload[1] == frames.REPLY and len(payload) < wakes.REPLY_END)
            or not payload.startswith(frames.header(payload[1], self.network, 0, 0)[:4])
            or (self.loss and self.dice.below(10000) < self.loss)
            or not self.tagger.matches(sender, self.state.mac, payload, frame)
        ):
            return b""
        return payload

    def _is_receipt(self, mac: bytes, payload: bytes, ticket: int) -> bool:
        reply = self.replies.get(mac)
        if not reply or payload[4] << 8 | payload[5] != reply.boot:
            return False
        if payload[1] == frames.RECEIPT:
            named = frames.get24(payload, frames.HEADER)
        else:
            named = int.from_bytes(payload[frames.ADVERT_END :][:4], "big") >> frames.COUNT_BITS
        return named == ticket and frames.get24(payload, frames.HEADER - 3) > reply.sequence

    def _wake(self, asked: bytes, flags: int) -> "tuple[bytes, bytes]":
        state = self.state
        challenge = self.challenges.get(asked)
        echo = (challenge.boot, challenge.sequence) if challenge else (0, 0)
        costs = state.center_cost, INFINITE if state.second == BROADCAST else state.second_cost
        if state.center == BROADCAST:  # no costs, or every neighbor would open for us at once
            costs = 0, 0
        values = (flags, state.center, state.second, asked) + echo + costs + (state.promised_s,)
        return self._frame(BROADCAST, frames.WAKE, pack(wakes.WAKE_BODY, *values) + state.totals())

    def _frame(self, to: bytes, kind: int, body: bytes) -> "tuple[bytes, bytes]":
        state = self.state
        payload = frames.header(kind, self.network, state.boot, state.sequence) + body
        state.sequence += 1
        return to, payload + self.tagger.tag(state.mac, to, payload)
