"""What an application sees of the network. Its app.py defines `async def main(mesh)`.

docs/application.md describes it. Nodes are named by their MACs, as six bytes.
"""

import asyncio

from beliefmesh_core import frames
from beliefmesh_core.fixed import INFINITE, MAX_COST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from beliefmesh_node.app_station import AppStation
    from beliefmesh_node.settings import Settings

MAX_DATA = frames.MAX_DATA  # assigned, since linking drops a constant that is only imported


class SendError(OSError):
    """No receipt came for a message, or there was no way to send it."""


class Mesh:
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

    async def changed(self) -> None:
        """Wait until the links, center, members or bridges change.

        Returns at once after a change that no call has reported yet, so a loop misses none.
        """
        if self._held is self._announced:
            await self._change.wait()
        self._announced = self._held

    async def send(self, data: "bytes | str", to: "bytes | None" = None) -> None:
        """Send to a link, bridge, member or (by default) the center, and wait for the receipt."""
        # bytes(5) would be five zeros, and memoryview refuses a number.
        data = data.encode() if isinstance(data, str) else bytes(memoryview(data))
        if len(data) > MAX_DATA:
            raise ValueError("a message holds at most %d bytes, not %d" % (MAX_DATA, len(data)))
        if to is not None and (not isinstance(to, bytes) or len(to) != 6):
            raise ValueError("`to` must be a MAC of six bytes")
        try:
            ticket = self._station.send(self._clock(), to, data)
        except (OSError, ValueError) as problem:  # a link can go between a look and a send
            raise SendError(problem.args[-1])
        self._tickets[ticket] = None
        try:
            while self._tickets[ticket] is None:
                await self._outcome.wait()
            if not self._tickets[ticket]:
                raise SendError("no receipt came" if to or self.center else "there is no center")
        finally:
            del self._tickets[ticket]

    async def receive(self) -> "tuple[bytes, bytes]":
        """Wait for a message, and return its sender and its data."""
        while not self._station.inbox:
            await self._mail.wait()
        return self._station.inbox.pop(0)

    def __aiter__(self) -> "Mesh":
        return self

    async def __anext__(self) -> "tuple[bytes, bytes]":
        return await self.receive()

    def set_center_cost(self, cost: "float | None") -> None:
        """Change what it costs to make this node a center, in the site's units. None refuses."""
        if cost is not None and not cost >= 0:
            raise ValueError("a cost must be zero or more")
        steps = None if cost is None else round(min(cost * self._cost_scale, MAX_COST))
        self._station.set_center_cost(self._clock(), steps)

    def log(self, text: str) -> None:
        """Write a note into the node's log."""
        self._station.note(self._clock(), text)

    def _update(self) -> None:
        """Wake the tasks that the station has news for."""
        station = self._station
        if station.held is not self._held:
            self._held = station.held
            _wake(self._change)
        if station.inbox:
            _wake(self._mail)
        while station.outcomes:
            ticket, delivered = station.outcomes.pop(0)
            if ticket in self._tickets:
                self._tickets[ticket] = delivered
                _wake(self._outcome)


def _wake(event: asyncio.Event) -> None:
    event.set()
    event.clear()
