"""The simulation's clock and its list of things to come."""

import heapq
from collections.abc import Callable


class Events:
    def __init__(self) -> None:
        self.now = 0.0
        self._heap: list[tuple[float, int, Callable[[], object]]] = []
        self._order = 0  # events at one time happen in the order they were set

    def at(self, at_s: float, action: Callable[[], object]) -> None:
        self._order += 1
        heapq.heappush(self._heap, (at_s, self._order, action))

    def run_until(self, end_s: float) -> None:
        heap = self._heap
        while heap and heap[0][0] <= end_s:
            self.now, _, action = heapq.heappop(heap)
            action()
        self.now = end_s
