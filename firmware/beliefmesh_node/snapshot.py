"""A node's whole state as bytes, for checkpoints. The layout holds for one node version.

It is the number of slots, the table's columns, every number, and then every string of bytes or
list of them. A new attribute of any part of the node is thus included without being listed here.
"""

from array import array
from struct import pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from beliefmesh_node.node import Node

    Fields = list[tuple[Any, str]]

PART = 192  # bytes in one record
# What can be worked out again, and what the driver takes after each step.
_NOT_STATE = {"columns", "slots", "reseated", "finished", "arrived"}


def fields(node: "Node") -> "tuple[Fields, Fields]":
    """The owner and name of each number, and of each string or list, in an order that all share."""
    numbers: Fields = []
    strings: Fields = []
    parts: list[Any] = [node]
    for part in parts:
        values = part.__dict__
        for name in sorted(values):
            value = values[name]
            kind = type(value)
            if kind is array or value is None or name in _NOT_STATE:
                continue
            if kind is int or kind is bool:
                numbers.append((part, name))
            elif kind is bytes or kind is list:
                strings.append((part, name))
            elif value not in parts:
                parts.append(value)
    return numbers, strings


def snapshot(node: "Node") -> "list[bytes]":
    """In parts, one for each record. A heap in use may have no gap for all of it in one piece."""
    parts: list[bytes] = []
    state = bytearray((len(node.table.macs),))
    for piece in _pieces(node):
        state += piece
        while len(state) >= PART:
            parts.append(bytes(state[:PART]))
            state = state[PART:]
    return parts + [bytes(state)] if state else parts


def _pieces(node: "Node") -> "Iterator[Any]":
    numbers, strings = fields(node)
    yield from node.table.columns.made
    yield array("i", [getattr(part, name) for part, name in numbers])
    for part, name in strings:
        value = getattr(part, name)
        items = value if isinstance(value, list) else [value]
        yield pack("<H", len(items))
        for item in items:
            yield pack("<H", len(item)) + item
