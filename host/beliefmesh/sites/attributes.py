"""The attributes of a graph's nodes or links as names and numbers, with errors that say where."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.incomplete import complete_rows, is_blank, lack
from beliefmesh.sites.notices import Notices, Where, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.records import Record, flattened
from beliefmesh.sites.roles import ENDS, Chosen, find_column, no_such_column
from beliefmesh_reference.instance import Floats

_NAMING = ("id", "name", *ENDS)


@dataclass(frozen=True)
class Records:
    items: list[Record]
    where: Where

    @property
    def attributes(self) -> list[str]:
        return sorted(map(str, set().union(*self.items)))

    def has(self, key: str) -> bool:
        return any(item.get(key) is not None for item in self.items)

    def with_chosen(self, chosen: Chosen, source: str) -> "Records":
        """With each attribute that `--column` names under its role's name."""
        if not chosen:
            return self
        items = [dict(flattened(item)) for item in self.items]
        paths = Records(items, self.where).attributes
        moved = {}
        for role, name in chosen.items():
            if name:
                column = find_column(paths, name)
                if column is None:
                    column = find_column([path.rpartition(".")[2] for path in paths], name)
                if column is None:
                    raise no_such_column(role, name, paths, source)
                moved[role] = paths[column]
        gone = {*chosen, *moved.values()} - {"id"}
        items = [
            {key: value for key, value in item.items() if key not in gone}
            | {role: item.get(path) for role, path in moved.items()}
            for item in items
        ]
        return Records(items, self.where)

    def lacks(self, keys: Iterable[str]) -> dict[int, str]:
        """For each record with no value for one of these keys, what it lacks first."""
        lacks: dict[int, str] = {}
        for key in keys:
            for index, item in enumerate(self.items):
                if (value := item.get(key)) is None:
                    cure = " (--column name=NAME takes another attribute)" * (key == "id")
                    lacks.setdefault(index, f"'{key}' is missing{cure}")
                elif key not in _NAMING and _is_no_number(value):
                    lacks.setdefault(index, lack(key, value))
        return lacks

    def complete(
        self, keys: Iterable[str], name_key: str | None, options: SiteOptions, notices: Notices
    ) -> "Records":
        return self.keeping(self.lacks(keys), name_key, options, notices)

    def keeping(
        self, lacks: dict[int, str], name_key: str | None, options: SiteOptions, notices: Notices
    ) -> "Records":
        """The records that lack nothing. One with no `name_key` is a link, named by its ends."""
        if not lacks:
            return self

        def name_of(index: int) -> str:
            keys = ENDS if name_key is None else (name_key,)
            return "–".join(quote(self.items[index].get(key)) for key in keys)

        skip = options.skip_incomplete
        kept = complete_rows(len(self.items), lacks, self.where, name_of, skip, notices)
        return Records([self.items[index] for index in kept], lambda index: self.where(kept[index]))

    def names(self, key: str) -> list[str]:
        return [self._name(index, key) for index in range(len(self.items))]

    def numbers(self, key: str, signed: bool = False) -> Floats:
        return np.array([self.number(index, key, signed) for index in range(len(self.items))])

    def number(self, index: int, key: str, signed: bool = False) -> float:
        value = self.items[index][key]
        if type(value) is float and 0 <= value <= limits.MAX_MAGNITUDE:
            return value
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        except (TypeError, ValueError):
            number = None
        if number is None or isinstance(value, bool):
            raise InputError(f"{self.where(index)}: {key} {quote(value)} is not a number")
        if fault := limits.number_fault(number, signed):
            raise InputError(f"{self.where(index)}: {key} {quote(value)} {fault}")
        return number

    def _name(self, index: int, key: str) -> str:
        value = self.items[index][key]
        if isinstance(value, str):
            return value
        if type(value) is int or (type(value) is float and math.isfinite(value)):
            return str(value).removesuffix(".0")
        if isinstance(value, list | tuple):  # NetworkX names the nodes of a grid by tuples.
            return str(tuple(value))
        raise InputError(
            f"{self.where(index)}: '{key}' must be text or a number, not {quote(value)}"
        )


def _is_no_number(value: Any) -> bool:
    return is_blank(value) if isinstance(value, str) else type(value) is float and math.isnan(value)
