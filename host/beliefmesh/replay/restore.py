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
        at = 1
        for part, name in fields(node, []):
            at = _read_field(part, name, state, at)
    except (struct.error, LookupError, TypeError, AttributeError) as problem:
        raise ValueError(f"the checkpoint cannot be read: {problem}") from problem
    if at != len(state):
        raise ValueError("the checkpoint does not fit its node's settings")
    node.table.slots = {mac: slot for slot, mac in enumerate(node.table.macs)}
    return node


def _read_field(part: object, name: str, state: bytes, at: int) -> int:
    """Set one attribute from the bytes at `at`, and return where the next begins."""
    value = getattr(part, name)
    if isinstance(value, int):
        setattr(part, name, struct.unpack_from("<i", state, at)[0])
        return at + 4
    if isinstance(value, array):
        size = len(value) * value.itemsize
        value[:] = array(value.typecode, state[at : at + size])
        return at + size
    items = []
    (count,), at = struct.unpack_from("<H", state, at), at + 2
    for _ in range(count):
        (size,), at = struct.unpack_from("<H", state, at), at + 2
        items.append(state[at : at + size])
        at += size
    setattr(part, name, items if isinstance(value, list) else items[0])
    return at
