"""What an application sees alike on a powered node and on one that sleeps."""

MAX_MEMORY = 256
LONGEST_SLEEP_S = 86400  # four of them, missed, still fit into a neighbor's clock


class SendError(OSError):
    """No receipt came for a message or a reading, or there was no way to send it."""


class MeshBase:
    on_battery = False
    _memory = b""

    @property
    def memory(self) -> bytes:
        """What the application has set. A sleep keeps it, and a restart empties it."""
        return self._memory

    @memory.setter
    def memory(self, data: "bytes | str") -> None:
        self._memory = as_bytes(data, "memory", MAX_MEMORY)

    def __aiter__(self) -> "MeshBase":
        return self

    async def __anext__(self) -> "tuple[bytes, bytes]":
        return await self.receive()  # type: ignore[attr-defined,no-any-return]


def as_bytes(data: "bytes | str", what: str, most: int) -> bytes:
    # bytes(5) would be five zeros, and memoryview refuses a number.
    data = data.encode() if isinstance(data, str) else bytes(memoryview(data))
    if len(data) > most:
        raise ValueError("a %s holds at most %d bytes, not %d" % (what, most, len(data)))
    return data


def check_receiver(to: "bytes | None") -> None:
    if to is not None and (not isinstance(to, bytes) or len(to) != 6):
        raise ValueError("`to` must be a MAC of six bytes")


def check_cost(cost: "float | None") -> None:
    if cost is not None and not cost >= 0:
        raise ValueError("a cost must be zero or more")


def sleep_ms(seconds: float) -> int:
    if not (isinstance(seconds, (int, float)) and 0 < seconds <= LONGEST_SLEEP_S):
        raise ValueError(
            "a sleep lasts over 0 and at most %d s, not %r" % (LONGEST_SLEEP_S, seconds)
        )
    return max(round(seconds * 1000), 1)
