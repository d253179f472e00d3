"""JSON as an ESP32 writes it, whose floats have single precision."""

import json
import struct

import pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def dumps(value: "Any", **options: "Any") -> str:
    return str(json.dumps(_as_printed(value), **options))


def _as_printed(value: "Any") -> "Any":
    if isinstance(value, dict):
        return {key: _as_printed(item) for key, item in value.items()}
    if not isinstance(value, float):
        return value
    bits = struct.pack("f", value)
    # Before 1.26 there are seven digits, and since then as many as give the same float back.
    for digits in (7,) if pins.setup["release"] < [1, 26] else (7, 8, 9):
        printed = float("%.*g" % (digits, struct.unpack("f", bits)[0]))
        if struct.pack("f", printed) == bits:
            break
    return printed
