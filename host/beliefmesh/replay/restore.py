"""Rebuilds a node from a checkpoint that the same node version logged."""

import json
import struct
from array import array
from urllib.parse import unquote

from beliefmesh_node.node import Node
from beliefmesh_node.settings import Settings
from beliefmesh_node.snapshot import fields


def restore_node(identity: str, state: bytes) -> Node:
    """`identity` is the fields of a `node` record. Raises ValueError if the two do not fit."""
    try:
        _, _, mac, text = identity.split(" ", 3)
        values = json.loads(unquote(text))
        if not values.pop("measured"):
            values["neighbors"] = {}  # the checkpoint has them
        node = Node(Settings(values), bytes.fromhex(mac), 0, 0)
        for _ in range(state[0]):
            node.table.columns.grow()
        at = _read_state(node, state)
    except (struct.error, LookupError, TypeError, AttributeError) as problem:
        raise ValueError(f"the checkpoint cannot be read: {problem}") from problem
    if at != len(state):
        raise ValueError("the checkpoint does not fit its node's settings")
    node.table.slots = {mac: slot for slot, mac in enumerate(node.table.macs)}
    return node


def _read_state(node: Node, state: bytes) -> int:
    """Set every attribute, in the order of `snapshot`. Returns how many bytes that took."""
    numbers, strings = fields(node)
    values = array("i", [0] * len(numbers))
    at = 1
    for column in (*node.table.columns.made, values):
        size = len(column) * column.itemsize
        column[:] = array(column.typecode, struct.unpack_from(f"{size}s", state, at)[0])
        at += size
    for (part, name), value in zip(numbers, values, strict=True):
        setattr(part, name, value)
    for part, name in strings:
        items = []
        (count,), at = struct.unpack_from("<H", state, at), at + 2
        for _ in range(count):
            (size,), at = struct.unpack_from("<H", state, at), at + 2
            items.append(state[at : at + size])
            at += size
        setattr(part, name, items if isinstance(getattr(part, name), list) else items[0])
    return at
