"""A node's whole state as bytes, for checkpoints. The layout holds for one node version.

It is the number of slots, the table's columns, every number, and then every string of bytes or
list of them. A new attribute of any part of the node is thus included without being listed here.
"""

from array import array
from struct import pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from beliefmesh_node.node import Node

    Fields = list[tuple[Any, str]]

# What can be worked out again, and what the driver takes after each step.
_NOT_STATE = {"columns", "slots", "reseated", "lost", "finished", "arrived"}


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


def snapshot(node: "Node") -> bytearray:
    numbers, strings = fields(node)
    state = bytearray((len(node.table.macs),))
    for column in node.table.columns.made:
        state += column
    state += array("i", [getattr(part, name) for part, name in numbers])
    for part, name in strings:
        value = getattr(part, name)
        items = value if isinstance(value, list) else [value]
        state += pack("<H", len(items))
        for item in items:
            state += pack("<H", len(item))
            state += item
    return state
