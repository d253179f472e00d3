"""JSON with errors that name a line."""

import json
import re
from typing import Any

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import at_line, quote

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_TOKEN = re.compile(_STRING.pattern + r"(\s*:)?|[{}]")
_BRACKET_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))
_BRACKETS_AT_ONCE = 2**20


class _RepeatedKeyError(Exception):
    pass


def parse_json(text: str, source: str) -> Any:
    _check_brackets(text, source)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"{at_line(source, error.lineno)}, column {error.colno}"
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise InputError(f"{place}: not valid JSON: {cause}") from None
    except _RepeatedKeyError:
        line, key = _find_repeated_key(text)
        raise InputError(f"{at_line(source, line)}: the key {quote(key)} stands twice") from None
    except ValueError:
        raise InputError(f"{source}: an integer has thousands of digits") from None


def line_of_item(text: str, key: str, index: int) -> int:
    """The line on which `json.loads(text)[key][index]` starts. Slow, so only for messages."""
    decoder = json.JSONDecoder()

    def next_value(offset: int) -> int:
        gap = _BETWEEN_VALUES.match(text, offset)
        return gap.end() if gap else offset

    def skip_value(offset: int) -> int:
        return next_value(decoder.raw_decode(text, offset)[1])

    offset = next_value(text.index("{") + 1)
    while decoder.raw_decode(text, offset)[0] != key:
        offset = skip_value(skip_value(offset))
    offset = next_value(skip_value(offset) + 1)
    for _ in range(index):
        offset = skip_value(offset)
    return text.count("\n", 0, offset) + 1


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # Python would keep the last value and drop the others without a word.
    result = dict(pairs)
    if len(result) < len(pairs):
        raise _RepeatedKeyError
    return result


def _find_repeated_key(text: str) -> tuple[int, str]:
    open_objects: list[set[str]] = []
    for token in _TOKEN.finditer(text):
        if token[0] == "{":
            open_objects.append(set())
        elif token[0] == "}":
            open_objects.pop()
        elif token[1]:
            key = json.loads(token[0].removesuffix(token[1]))
            if key in open_objects[-1]:
                return text.count("\n", 0, token.start()) + 1, key
            open_objects[-1].add(key)
    raise AssertionError("the parser saw a repeated key")


def _check_brackets(text: str, source: str) -> None:
    outside_strings = _STRING.sub("", text).encode("ascii", "ignore")
    steps = np.frombuffer(outside_strings.translate(_BRACKET_STEPS, _ALL_BUT_BRACKETS), np.int8)
    depth = 0
    for start in range(0, len(steps), _BRACKETS_AT_ONCE):
        depths = depth + np.cumsum(steps[start : start + _BRACKETS_AT_ONCE], dtype=np.int64)
        if depths.max() > limits.MAX_NESTING:
            raise InputError(f"{source}: nested deeper than the limit of {limits.MAX_NESTING}")
        depth = int(depths[-1])
    # Two bytes of text make a list that takes sixty in memory.
    most_containers = 2 * limits.MAX_NODES + limits.MAX_LINKS
    limits.check_count(len(steps) // 2, most_containers, "objects and lists", source)
