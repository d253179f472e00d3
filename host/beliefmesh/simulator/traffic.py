"""The application of `--publish-every`: each node publishes numbered readings at a steady pace."""

import math
import random
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from beliefmesh.scenario import Scenario
from beliefmesh.simulator.board import Board
from beliefmesh.simulator.events import Events
from beliefmesh_node.app_base import LONGEST_SLEEP_S, sleep_ms
from beliefmesh_node.sleeper import Sleeper

if TYPE_CHECKING:
    from beliefmesh_node.contact import Errand

LAST_READINGS_S = 3.0  # before a run's end, so that they can arrive


def reading(number: int) -> bytes:
    return b"reading %024d" % number


class Traffic:
    """A node starts once it has had a route. Each numbers its readings from 1, over all boots."""

    def __init__(self, events: Events, boards: Sequence[Board], scenario: Scenario) -> None:
        self.every_s = scenario.publish_every or math.inf
        self.until_s = (scenario.duration_s or math.inf) - LAST_READINGS_S
        self.tried = [0] * len(boards)
        self.refused = 0
        """Calls of `publish` that failed."""
        self._accepted: list[list[int]] = [[] for _ in boards]
        self._pending: list[deque[int]] = [deque() for _ in boards]
        self._outcomes: list[list[bool]] = [[] for _ in boards]
        self._events = events
        self._boards = boards
        self._uniform = random.Random(f"traffic {scenario.seed}").uniform

    @property
    def published(self) -> int:
        """How many readings `publish` has accepted."""
        return sum(len(self.accepted(node)) for node in range(len(self._boards)))

    def accepted(self, node: int) -> list[int]:
        while self._outcomes[node]:
            self.note(node, self._pending[node].popleft(), self._outcomes[node].pop(0))
        return self._accepted[node]

    def note(self, node: int, number: int, accepted: bool) -> None:
        if accepted:
            self._accepted[node].append(number)
        else:
            self.refused += 1

    def start(self, node: int) -> None:
        """Call once a powered board is on."""
        station = self._boards[node].station
        if station and station.node.relay and self.every_s < math.inf:
            self.accepted(node)
            self._pending[node].clear()
            self._outcomes[node] = station.node.relay.finished
            first_s = self._events.now + self._uniform(0, self.every_s)
            self._events.at(first_s, partial(self._publish, node, station, False))

    def on_waking(self, node: int, sleeper: Sleeper) -> "Errand[int]":
        """A battery node's application: one reading, and then the milliseconds to sleep."""
        if self.every_s == math.inf:
            return sleeper.state.sleep_ms
        if self._events.now < self.until_s and (sleeper.state.hops or self.tried[node]):
            self.tried[node] += 1
            failure = yield from sleeper.publish(reading(self.tried[node]))
            self.note(node, self.tried[node], not failure)
        elif not self.tried[node]:
            yield from sleeper.attach()
        return sleep_ms(min(self.every_s, LONGEST_SLEEP_S))

    def _publish(self, node: int, station: object, had_route: bool) -> None:
        board = self._boards[node]
        if not (board.station and board.station is station and (uplink := board.station.uplink)):
            return
        had_route = had_route or uplink.hops() is not None
        if had_route and self._events.now < self.until_s:
            self.tried[node] += 1
            try:
                uplink.publish(board.clock(), reading(self.tried[node]))
                self._pending[node].append(self.tried[node])
            except OSError:
                self.refused += 1
            board.reschedule()
        again = partial(self._publish, node, station, had_route)
        self._events.at(self._events.now + self.every_s / board.rate, again)
