"""When a node's radio is out: in a burst of loss, or under a jam."""

import math
import random
from collections.abc import Mapping

from beliefmesh.scenario import Jam


class Bursts:
    """One receiver's bursts, in which it hears nothing. This is Gilbert's two-state channel.

    Bursts and the calm between them both have exponential lengths, and bursts take `share` of the
    time from `start_s` on. They follow from the seed alone, whatever is sent.
    """

    def __init__(self, share: float, mean_s: float, start_s: float, seed: str) -> None:
        self._lengths = random.Random(seed)
        self._mean_s = {True: mean_s, False: mean_s * (1 - share) / share}
        self._in_burst = self._lengths.random() < share
        self._until_s = start_s + self._length()

    def cover(self, at_s: float) -> bool:
        """Ask in order of time."""
        while at_s >= self._until_s:
            self._in_burst = not self._in_burst
            self._until_s += self._length()
        return self._in_burst

    def _length(self) -> float:
        return self._lengths.expovariate(1) * self._mean_s[self._in_burst]


class Jams:
    def __init__(self, index: Mapping[str, int]) -> None:
        self._index = index
        self._spans: list[tuple[float, float, int | None]] = []
        self._first_s, self._last_s = math.inf, -math.inf

    def add(self, jam: Jam) -> None:
        node = None if jam.node is None else self._index[jam.node]
        self._spans.append((jam.at_s, jam.end_s, node))
        self._first_s, self._last_s = min(self._first_s, jam.at_s), max(self._last_s, jam.end_s)

    def cut(self, sender: int, receiver: int, at_s: float) -> bool:
        return self._first_s <= at_s < self._last_s and any(
            start_s <= at_s < end_s and node in (None, sender, receiver)
            for start_s, end_s, node in self._spans
        )
