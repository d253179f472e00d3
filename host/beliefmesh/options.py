"""How an option is declared, once, for the command line, the Python API and the fleet file.

An option is a field of a frozen dataclass that derives from `OptionGroup`:

    loss: float = option(0.0, "Extra loss for each reception.", "P", must=between(0, 1))

The field gives the keyword `loss=`, the flag `--loss`, its help and its checks. api/options.py
says which groups each function and its command take. A module that holds a group must load
quickly, without NumPy, because `--help` loads it.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, get_args, get_origin

from beliefmesh.errors import InputError

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    Path: "a path",
    dict: "a table",
}


class Rule(NamedTuple):
    holds: Callable[[Any], bool]
    expected: str


POSITIVE = Rule(lambda value: 0 < value < math.inf, "a finite number above zero")
NOT_NEGATIVE = Rule(lambda value: 0 <= value < math.inf, "a finite number, zero or more")


def between(least: float, most: float) -> Rule:
    return Rule(lambda value: least <= value <= most, f"from {least:,} to {most:,}")


def at_least(least: float) -> Rule:
    return Rule(lambda value: value >= least, f"at least {least}" if least else "zero or more")


@dataclass(frozen=True)
class Option:
    default: Any = None
    help: str = ""
    """An option without help is accepted, but not shown."""
    metavar: str | None = None
    must: Rule | None = None
    unset: str | None = None
    """What a default of None stands for, in words."""
    panel: str | None = None
    keyword: str = ""
    """The field's name, unless it is given."""
    name: str = ""
    kind: Any = Any

    @property
    def flag(self) -> str:
        return ("-" if len(self.keyword) == 1 else "--") + self.keyword.replace("_", "-")

    def read(self, value: Any) -> Any:
        """The value as a plain one of the declared type. A ValueError says what it must be."""
        kind = self.kind
        if type(None) in get_args(kind):
            if value is None:
                return None
            kind = get_args(kind)[0]
        value = _as_kind(kind, value, f", {self.must.expected}" if self.must else "")
        if self.must and not self.must.holds(value):
            raise ValueError(self.must.expected)
        return value

    def check(self, value: Any) -> Any:
        """As `read`, with the error that the user sees."""
        try:
            return self.read(value)
        except ValueError as expected:
            shown = f"{value:g}" if isinstance(value, float) else f"{value!r:.60}"
            raise InputError(f"{self.flag} {shown}: must be {expected}") from None


def option(default: Any, help: str, metavar: str | None = None, **details: Any) -> Any:
    """A dataclass field that is an option. `details` are the other fields of `Option`."""
    return field(default=default, metadata={Option: Option(default, help, metavar, **details)})


@dataclass(frozen=True)
class OptionGroup:
    """Options that travel together. Each is checked when the group is made."""

    def __post_init__(self) -> None:
        for each in self.options().values():
            object.__setattr__(self, each.name, each.check(getattr(self, each.name)))

    @classmethod
    @cache
    def options(cls) -> Mapping[str, Option]:
        """By keyword."""
        found = {}
        for each in fields(cls):
            if declared := each.metadata.get(Option):
                keyword = declared.keyword or each.name
                found[keyword] = replace(declared, keyword=keyword, name=each.name, kind=each.type)
        return found

    @classmethod
    def of(cls, keywords: Mapping[str, Any], **others: Any) -> Self:
        """The group, from those of the keywords that are its own."""
        own = {each.name: keywords[key] for key, each in cls.options().items() if key in keywords}
        return cls(**own | others)

    @classmethod
    def same(cls, keyword: str, **changes: Any) -> Any:
        """A field for another group, that declares one of these options again."""
        again = replace(cls.options()[keyword], **changes)
        return field(default=again.default, metadata={Option: again})

    def changed(self) -> list[Option]:
        """The options that are not at their defaults."""
        options = self.options().values()
        return [each for each in options if getattr(self, each.name) != each.default]


def _as_kind(kind: Any, value: Any, limits: str) -> Any:
    if get_origin(kind) is Literal:
        if isinstance(value, str) and value in get_args(kind):
            return str(value)
        raise ValueError(" or ".join(f'"{choice}"' for choice in get_args(kind)))
    if get_origin(kind) is list:
        if isinstance(value, Mapping):  # {"x": "Ost"} for ["x=Ost"]
            value = [f"{key}={item}" for key, item in value.items()]
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return [_as_kind(get_args(kind)[0], each, "") for each in (value if several else [value])]
    with suppress(TypeError, ValueError, OverflowError):  # a NumPy scalar becomes a plain one
        if kind is bool and value in (False, True):
            return bool(value)
        number = isinstance(value, Real) and not isinstance(value, bool)
        if number and (kind is float or (kind is int and value == int(value))):
            return kind(value)
        if kind in (str, Path) and "\0" not in os.fspath(value):
            return kind(os.fspath(value))
        if kind is dict and isinstance(value, dict):
            return value
    raise ValueError(_KINDS[kind] + limits)
