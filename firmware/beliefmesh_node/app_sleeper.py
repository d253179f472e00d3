"""What an application sees of the network on a battery node. docs/application.md describes it."""

import asyncio

from beliefmesh_core import frames, packets
from beliefmesh_node.app_base import (
    MeshBase,
    SendError,
    as_bytes,
    check_cost,
    check_receiver,
    sleep_ms,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beliefmesh_node.board.wake import Wake


class SleepingMesh(MeshBase):
    """`send` and `publish` hold up other tasks until their receipt has come, for some 50 ms."""

    on_battery = True
    links: "tuple[bytes, ...]" = ()
    members: "tuple[bytes, ...]" = ()
    bridges: "tuple[bytes, ...]" = ()
    is_center = False
    center_cost = None

    def __init__(self, wake: "Wake") -> None:
        self._wake = wake
        self._state = wake.sleeper.state
        self.name = wake.sleeper.name
        self.mac = self._state.mac
        self._memory = self._state.memory
        self._announced = self.center

    @property
    def center(self) -> "bytes | None":
        return None if self._state.center == frames.BROADCAST else self._state.center

    @property
    def hops(self) -> "int | None":
        """As of the last time that the radio was on."""
        return self._state.hops or None

    async def changed(self) -> None:
        """Wait, awake, until the center changes."""
        while self.center == self._announced:
            await asyncio.sleep(1)
        self._announced = self.center

    async def send(self, data: "bytes | str", to: "bytes | None" = None) -> None:
        data = as_bytes(data, "message", frames.MAX_DATA)
        check_receiver(to)
        if to is not None and to != self.center:
            raise SendError("a battery node sends only to its center, not to %s" % to.hex())
        if failure := self._wake.run(self._wake.sleeper.send(data)):
            raise SendError(failure)

    async def publish(self, data: "bytes | str") -> None:
        data = as_bytes(data, "reading", packets.MAX_READING)
        if failure := self._wake.run(self._wake.sleeper.publish(data)):
            raise SendError(failure)

    async def sleep(self, seconds: float) -> None:
        """Go into deep sleep. This never returns: `main` starts again on waking."""
        self._wake.sleep(sleep_ms(seconds))

    async def receive(self) -> "tuple[bytes, bytes]":
        """Waiting would keep the board awake for ever."""
        raise RuntimeError("a battery node receives nothing; see `mesh.on_battery`")

    def set_center_cost(self, cost: "float | None") -> None:
        """A battery node is never a center, at any cost."""
        check_cost(cost)

    def log(self, text: str) -> None:
        """Write a note to the serial line."""
        self._wake.note(text)
