"""Rows and records that lack a needed value: an error, or with `--skip-incomplete` a warning."""

from collections.abc import Callable, Mapping

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import Notices, Where, and_more, listed, quote

# What people, R, pandas, databases and spreadsheets put where they have no number.
_BLANKS = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_MOST_NAMED = 20


def is_blank(cell: str) -> bool:
    return cell.strip().casefold() in _BLANKS


def lack(label: str, value: object) -> str:
    """In words, what a row with this blank value lacks."""
    return f"{label} {quote(value)} is not a finite number" if value else f"{label} is missing"


def complete_rows(
    count: int,
    lacks: Mapping[int, str],
    where: Where,
    name_of: Callable[[int], str],
    skip: bool,
    notices: Notices,
) -> list[int]:
    """Which of `count` rows to keep, given what each of the others `lacks`."""
    if not lacks:
        return list(range(count))
    rows = sorted(lacks)
    first = f"{where(rows[0])}: {lacks[rows[0]]}{and_more(len(rows))}"
    if len(rows) == count and (skip or count > 1):
        raise InputError(f"{first}, and none is complete; --column names the right column")
    if not skip:
        raise InputError(f"{first}; give --skip-incomplete to leave out what lacks a value")
    names = [name_of(row) if index < _MOST_NAMED else "" for index, row in enumerate(rows)]
    notices.warnings.append(f"{first}; left out: {listed(names, _MOST_NAMED)}")
    return [row for row in range(count) if row not in lacks]
