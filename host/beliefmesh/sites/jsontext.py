"""JSON with errors that name a line, and with its size checked before it is parsed."""

import json
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import at_line, quote

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_TOKEN = re.compile(_STRING.pattern + r"(\s*:)?|[{}]")
_STEPS = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)], np.int8)
_ALL_BUT_PUNCTUATION = bytes(set(range(256)) - set(b'[{]},"'))
_CHARACTERS_AT_ONCE = 2**20


class _RepeatedKeyError(Exception):
    pass


def parse_json(text: str, source: str) -> Any:
    _check_size(text, source)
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


def item_locator(text: str, source: str) -> Callable[[str | None, int], str]:
    """From a key and an index to the place of `json.loads(text)[key][index]`, for messages.

    The key is None where the text is itself the list.
    """
    lines = cache(partial(_lines_of_items, text))
    return lambda key, index: (
        f"{at_line(source, lines(key)[index])}, {_shown_key(key or '')}[{index}]"
    )


def _shown_key(key: str) -> str:
    return key if re.fullmatch(r"\w{0,30}", key) else quote(key)


def _lines_of_items(text: str, key: str | None) -> list[int]:
    decoder = json.JSONDecoder()

    def next_value(offset: int) -> int:
        gap = _BETWEEN_VALUES.match(text, offset)
        return gap.end() if gap else offset

    def skip_value(offset: int) -> int:
        return next_value(decoder.raw_decode(text, offset)[1])

    offset = next_value(next_value(0) + 1)
    if key is not None:
        while decoder.raw_decode(text, offset)[0] != key:
            offset = skip_value(skip_value(offset))
        offset = next_value(skip_value(offset) + 1)
    lines, line, counted = [], 1, 0
    while text[offset] != "]":
        line += text.count("\n", counted, offset)
        lines.append(line)
        counted, offset = offset, skip_value(offset)
    return lines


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


def _check_size(text: str, source: str) -> None:
    containers = commas = 0
    for marks, depths in _punctuation(text):
        if depths.max(initial=0) > limits.MAX_NESTING:
            raise InputError(f"{source}: nested deeper than the limit of {limits.MAX_NESTING}")
        containers += int(np.count_nonzero(_STEPS[marks] > 0))
        commas += int(np.count_nonzero(marks == ord(",")))
    # Two bytes of text make a list that takes sixty in memory.
    most_containers = 2 * limits.MAX_NODES + limits.MAX_LINKS
    limits.check_count(containers, most_containers, "objects and lists", source)
    limits.check_count(commas + 1, limits.MAX_JSON_VALUES, "values", source)
    for keys, limit in (("nodes|features", limits.MAX_NODES), ("edges|links", limits.MAX_LINKS)):
        if commas >= limit and (found := re.search(rf'"({keys})"\s*:\s*(?=\[)', text)):
            limits.check_count(_length_of_list(text, found.end()), limit, found[1], source)


def _length_of_list(text: str, start: int) -> int:
    length = 1
    for marks, depths in _punctuation(text, start):
        closed = np.flatnonzero(depths == 0)
        inside = slice(closed[0] if len(closed) else None)
        length += int(np.count_nonzero((marks[inside] == ord(",")) & (depths[inside] == 1)))
        if len(closed):
            break
    return length


def _punctuation(text: str, start: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The brackets and commas outside of strings, and the depth after each.

    It goes piece by piece, so that a large text is never copied whole.
    """
    depth, in_string, backslash = 0, False, b""
    for offset in range(start, len(text), _CHARACTERS_AT_ONCE):
        piece = backslash + text[offset : offset + _CHARACTERS_AT_ONCE].encode("ascii", "replace")
        piece = piece.replace(b"\\\\", b"").replace(b'\\"', b"")
        backslash = b"\\" * piece.endswith(b"\\")
        marks = np.frombuffer(piece.translate(None, _ALL_BUT_PUNCTUATION), np.uint8)
        quotes = marks == ord('"')
        quoted = np.logical_xor.accumulate(quotes) ^ in_string
        in_string ^= bool(np.count_nonzero(quotes) % 2)
        marks = marks[~(quoted | quotes)]
        depths = depth + np.cumsum(_STEPS[marks])
        depth = int(depths[-1]) if len(depths) else depth
        yield marks, depths
