"""Which runs a sweep consists of, from `--vary` and the options that stay fixed."""

import csv
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from beliefmesh.errors import InputError
from beliefmesh.options import Option

MOST_RUNS = 100_000  # days of work on a laptop, so more is likely a slip of the finger

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}

Vary = Mapping[str, Any] | Sequence[str] | str | None
"""`{"b": [2, 3]}`, or as on the command line: `["b=2,3"]`."""
Values = dict[str, Any]
"""By the option's keyword."""


@dataclass(frozen=True)
class Grid:
    options: Mapping[str, Option]
    fixed: Values
    varied: dict[str, list[Any]]
    """In the order that they were given, without the seed."""
    seeds: Sequence[int]

    def combinations(self) -> list[Values]:
        products = itertools.product(*self.varied.values())
        return [dict(zip(self.varied, values, strict=True)) for values in products]

    def runs(self) -> list[Values]:
        """What sets each run apart, in the order of the rows."""
        return [each | {"seed": seed} for each in self.combinations() for seed in self.seeds]

    def flags(self, values: Values) -> list[str]:
        """The words of a command line that give these values."""
        words = []
        for keyword, value in values.items():
            option = self.options[keyword]
            if value is True and not option.default:
                words.append(option.flag)
            elif value != option.default:
                for each in value if isinstance(value, list) else [value]:
                    words += [option.flag, spelled(each)]
        return words


def make_grid(options: Mapping[str, Option], given: Values, vary: Vary, seeds: int) -> Grid:
    """`given` has a checked value for each of `options`. Raises InputError."""
    varied: dict[str, list[Any]] = {}
    for name, values in _entries(vary):
        option = _find(options, name)
        if option.keyword in varied:
            raise InputError(f"--vary {name}: it is varied twice; give all its values at once")
        if given[option.keyword] != option.default:
            raise InputError(f"--vary {name}: {option.flag} is given too; use one of them")
        varied[option.keyword] = _read_values(option, name, values)
    if "seed" in varied and seeds != 1:
        raise InputError("--vary seed: --seeds is given too; use one of them")
    count = math.prod(map(len, varied.values())) * seeds
    if count > MOST_RUNS:
        raise InputError(f"that makes {count:,} runs, and a sweep has at most {MOST_RUNS:,}")
    fixed = {key: given[key] for key in options if key not in varied and key != "seed"}
    chosen_seeds = varied.pop("seed", range(given["seed"], given["seed"] + seeds))
    return Grid(options, fixed, varied, chosen_seeds)


def spelled(value: Any) -> str:
    """A value as `--vary` takes it."""
    if isinstance(value, list):
        return ";".join(map(spelled, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _entries(vary: Vary) -> Iterable[tuple[str, Any]]:
    if isinstance(vary, Mapping):
        return [(str(name), values) for name, values in vary.items()]
    entries = []
    for text in vary if isinstance(vary, list | tuple) else [] if vary is None else [vary]:
        if not isinstance(text, str) or "=" not in text:
            raise InputError(f"--vary {text}: expected OPTION=VALUES, such as b=2,3,5")
        entries.append(text.partition("=")[::2])
    return entries


def _find(options: Mapping[str, Option], name: str) -> Option:
    keyword = name.strip().lstrip("-").replace("-", "_")
    if keyword not in options:
        near = get_close_matches(keyword, options, n=1)
        hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(options)}"
        raise InputError(f"--vary {name}: there is no such option to vary; {hint}")
    return options[keyword]


def _read_values(option: Option, name: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        given = [_from_text(option.kind, text) for text in _split(given, name)]
    values: list[Any] = []
    for each in given if isinstance(given, Iterable) else [given]:
        try:
            value = option.read(each)
        except ValueError as expected:
            raise InputError(f"--vary {name}={spelled(each)}: must be {expected}") from None
        if value in values:
            raise InputError(f"--vary {name}={spelled(each)}: that value is there twice")
        values.append(value)
    if not values:
        raise InputError(f"--vary {name}: it has no values")
    return values


def _split(text: str, name: str) -> list[str]:
    """At commas, but not at those in double quotes."""
    try:
        return next(csv.reader([text], skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(f"--vary {name}={text}: a quote or a line end is out of place") from None


def _from_text(kind: Any, text: str) -> Any:
    """Text that is not of this kind stays text, for the option to refuse."""
    if not (text := text.strip()):
        return None
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if get_origin(kind) is list:
        return [_from_text(get_args(kind)[0], each) for each in text.split(";")]
    if kind is bool:
        return _TRUTH.get(text.lower(), text)
    if kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
