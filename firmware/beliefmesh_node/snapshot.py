"""A node's whole state as bytes, for checkpoints. The layout holds for one node version."""

from struct import pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from beliefmesh_node.node import Node

# Two indexes, a scratch area, and what the driver takes after each step.
_NOT_STATE = ("slots", "made", "ranked", "lost", "finished", "arrived")


def fields(part: "Any", seen: "list[Any]") -> "Iterator[tuple[Any, str]]":
    """The owner and name of each value under `part`, in an order that all interpreters share."""
    seen.append(part)
    for name in sorted(part.__dict__):
        value = getattr(part, name)
        if hasattr(value, "__dict__"):
            if value not in seen:
                yield from fields(value, seen)
        elif value is not None and name not in _NOT_STATE:
            yield part, name


def snapshot(node: "Node") -> bytes:
    state = bytearray((len(node.table.macs),))
    for part, name in fields(node, []):
        value = getattr(part, name)
        if isinstance(value, (int, bool)):  # on MicroPython a bool is no int
            state += pack("<i", value)
        elif isinstance(value, (bytes, list)):
            items = value if isinstance(value, list) else [value]
            state += pack("<H", len(items))
            for item in items:
                state += pack("<H", len(item)) + item
        else:
            state += bytes(value)
    return bytes(state)
