"""The shared medium: airtime, carrier sense, and collisions wherever two frames overlap.

Any overlap at a receiver destroys both frames, and a unicast gets none of 802.11's own retries. A
real radio does somewhat better on both counts.
"""

import random
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

from beliefmesh.simulator.channel import Channel
from beliefmesh.simulator.events import Events
from beliefmesh_core.frames import BROADCAST

# 802.11b at 1 Mbit/s, ESP-NOW's default rate.
_BYTE_S = 8e-6
_PREAMBLE_S = 192e-6
OVERHEAD_BYTES = 43
_SLOT_S = 20e-6  # also how long a new frame goes unsensed
_DIFS_S = 50e-6
_BACKOFF_SLOTS = 32
_SEND_QUEUE = 32  # frames; ESP-IDF's default number of transmit buffers

_NOBODY = -1


class Air:
    def __init__(
        self,
        events: Events,
        channel: Channel,
        macs: Sequence[bytes],
        deliver: Callable[[int, bytes, bytes, int], None],
        seed: int,
    ) -> None:
        """`deliver` takes the receiver, the sender's MAC, the frame and its RSSI."""
        self._events = events
        self._channel = channel
        self._macs = macs
        self._deliver = deliver
        self._random = random.Random(f"air {seed}")
        self._queues: list[deque[tuple[bytes, bytes]]] = [deque() for _ in macs]
        self._contending = [False] * len(macs)
        self._busy_from = [0.0] * len(macs)
        self._busy_until = [0.0] * len(macs)
        self._receiving = [_NOBODY] * len(macs)  # whose frame has so far arrived undisturbed
        self.collisions = 0

    def send(self, sender: int, frames: Sequence[tuple[bytes, bytes]], at_s: float) -> None:
        """Queue frames, each with its destination. Those that find the queue full are lost."""
        queue = self._queues[sender]
        queue.extend(frames[: _SEND_QUEUE - len(queue)])
        if not self._contending[sender]:
            self._contending[sender] = True
            self._events.at(at_s, partial(self._contend, sender))

    def silence(self, sender: int) -> None:
        """Lose what a board that has just been switched off had queued."""
        self._queues[sender].clear()

    def _contend(self, sender: int) -> None:
        now = self._events.now
        if not self._queues[sender]:
            self._contending[sender] = False
        elif self._busy_from[sender] + _SLOT_S <= now < self._busy_until[sender]:
            self._back_off(sender, self._busy_until[sender])
        else:
            self._transmit(sender, now, *self._queues[sender].popleft())

    def _back_off(self, sender: int, idle_s: float) -> None:
        wait = _DIFS_S + self._random.randrange(_BACKOFF_SLOTS) * _SLOT_S
        self._events.at(idle_s + wait, partial(self._contend, sender))

    def _transmit(self, sender: int, now: float, to: bytes, frame: bytes) -> None:
        end = now + _PREAMBLE_S + (OVERHEAD_BYTES + len(frame)) * _BYTE_S
        busy_until, receiving = self._busy_until, self._receiving
        for node in (sender, *self._channel.listeners[sender]):
            if busy_until[node] > now:
                receiving[node] = _NOBODY
            else:
                receiving[node] = sender
                self._busy_from[node] = now
            if end > busy_until[node]:
                busy_until[node] = end
        self._events.at(end, partial(self._land, sender, to, frame))

    def _land(self, sender: int, to: bytes, frame: bytes) -> None:
        now, mac, hear = self._events.now, self._macs[sender], self._channel.hear
        for node in self._channel.listeners[sender]:
            if self._receiving[node] != sender:
                self.collisions += 1
            elif to in (BROADCAST, self._macs[node]):
                rssi = hear(sender, node, now)
                if rssi is not None:
                    self._deliver(node, mac, frame, rssi)
        if self._queues[sender]:
            self._back_off(sender, now)
        else:
            self._contending[sender] = False
