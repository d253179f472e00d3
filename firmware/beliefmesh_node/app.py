"""What an application sees of the network. Its app.py defines `async def main(mesh)`.

docs/application.md describes it. Nodes are named by their MACs, as six bytes.
"""

import asyncio

from beliefmesh_core import frames, packets
from beliefmesh_core.fixed import INFINITE, MAX_COST
from beliefmesh_node.app_base import MeshBase, as_bytes, check_cost, check_receiver, sleep_ms
from beliefmesh_node.app_base import SendError as SendError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from beliefmesh_node.app_station import AppStation
    from beliefmesh_node.settings import Settings

MAX_DATA = frames.MAX_DATA  # assigned, since linking drops a constant that is only imported
MAX_READING = packets.MAX_READING


class Mesh(MeshBase):
    def __init__(
        self, station: "AppStation", settings: "Settings", clock: "Callable[[], int]"
    ) -> None:
        self.name = settings.name
        self.mac = station.node.mac
        self._station = station
        self._clock = clock
        self._cost_scale = settings.cost_scale
        self._held = self._announced = station.held
        self._change = asyncio.Event()
        self._mail = asyncio.Event()
        self._outcome = asyncio.Event()
        self._tickets: dict[int, bool | None] = {}  # None until the outcome is known
        # Readings are answered in order, and have the negative tickets.
        self._published = self._answered = 0

    @property
    def links(self) -> "tuple[bytes, ...]":
        return self._held[0]

    @property
    def center(self) -> "bytes | None":
        """This node's own MAC if it is a center, and None while it has none."""
        return self._held[1]

    @property
    def members(self) -> "tuple[bytes, ...]":
        return self._held[2]

    @property
    def bridges(self) -> "tuple[bytes, ...]":
        return self._held[3]

    @property
    def is_center(self) -> bool:
        return self._held[1] == self.mac

    @property
    def center_cost(self) -> "float | None":
        """What it costs to make this node a center, in the site's units. None if it refuses."""
        centers = self._station.node.choices.centers
        return (
            centers.opening / self._cost_scale if centers and centers.opening < INFINITE else None
        )

    @property
    def hops(self) -> "int | None":
        """To the nearest gateway. None while there is no route."""
        return self._station.uplink.hops() if self._station.uplink else None

    async def changed(self) -> None:
        """Wait until the links, center, members or bridges change.

        Returns at once after a change that no call has reported yet, so a loop misses none.
        """
        if self._held is self._announced:
            await self._change.wait()
        self._announced = self._held

    async def send(self, data: "bytes | str", to: "bytes | None" = None) -> None:
        """Send to a link, bridge, member or (by default) the center, and wait for the receipt."""
        data = as_bytes(data, "message", MAX_DATA)
        check_receiver(to)
        try:
            ticket = self._station.send(self._clock(), to, data)
        except (OSError, ValueError) as problem:  # a link can go between a look and a send
            raise SendError(problem.args[-1])
        if not await self._outcome_of(ticket):
            raise SendError("no receipt came" if to or self.center else "there is no center")

    async def publish(self, data: "bytes | str") -> None:
        """Send a reading toward a gateway, and wait until the next hop has taken it."""
        data = as_bytes(data, "reading", MAX_READING)
        if not self._station.uplink:
            raise SendError("this network has no gateway")
        try:
            self._station.uplink.publish(self._clock(), data)
        except OSError as problem:
            raise SendError(problem.args[-1])
        self._published -= 1
        if not await self._outcome_of(self._published):
            raise SendError("no gateway is in reach" if self.hops is None else "the way is full")

    async def sleep(self, seconds: float) -> None:
        """A battery node would go into deep sleep. This one just waits."""
        await asyncio.sleep_ms(sleep_ms(seconds))

    async def receive(self) -> "tuple[bytes, bytes]":
        """Wait for a message, and return its sender and its data."""
        while not self._station.inbox:
            await self._mail.wait()
        return self._station.inbox.pop(0)

    def set_center_cost(self, cost: "float | None") -> None:
        """Change what it costs to make this node a center, in the site's units. None refuses."""
        check_cost(cost)
        steps = None if cost is None else round(min(cost * self._cost_scale, MAX_COST))
        self._station.set_center_cost(self._clock(), steps)

    def log(self, text: str) -> None:
        """Write a note into the node's log."""
        self._station.note(self._clock(), text)

    async def _outcome_of(self, ticket: int) -> "bool | None":
        self._tickets[ticket] = None
        try:
            while self._tickets[ticket] is None:
                await self._outcome.wait()
            return self._tickets[ticket]
        finally:
            del self._tickets[ticket]

    def _update(self) -> None:
        """Wake the tasks that the station has news for."""
        station = self._station
        if station.held is not self._held:
            self._held = station.held
            _wake(self._change)
        if station.inbox:
            _wake(self._mail)
        while station.node.relay and station.node.relay.finished:
            self._answered -= 1
            station.outcomes.append((self._answered, station.node.relay.finished.pop(0)))
        while station.outcomes:
            ticket, delivered = station.outcomes.pop(0)
            if ticket in self._tickets:
                self._tickets[ticket] = delivered
                _wake(self._outcome)


def _wake(event: asyncio.Event) -> None:
    event.set()
    event.clear()
