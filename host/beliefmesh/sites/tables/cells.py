"""Numbers and flags as people type them and as spreadsheets save them."""

import re
from collections.abc import Callable, Container, Iterable, Sequence

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.incomplete import is_blank
from beliefmesh.sites.notices import Notices, Where, quote
from beliefmesh_reference.instance import Floats

DECIMAL_MARKS = {"point": ".", "comma": ","}
# With the words that spreadsheets in some other languages save for TRUE and FALSE.
_TRUE = "true t yes y 1 1.0 1,0 wahr ja vrai oui verdadero sí si vero waar verdadeiro sim"
_FALSE = "false f no n 0 0.0 0,0 falsch nein faux non falso onwaar nee não"
_FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_MEASURED = re.compile(rf"({_PLAIN.pattern}) ?(?:%|dBm?)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
# 1,234 and 1.234 are each a little over one in some countries, and over a thousand in others.
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.ASCII | re.IGNORECASE)
_TYPOGRAPHY = str.maketrans(
    "−–\xa0\u202f\u2009’０１２３４５６７８９．，＋－", "--   '0123456789.,+-"
)
_WITH_UNIT = re.compile(r"([$€£]?) ?(.*\d) ?([$€£%]|[a-zA-Z]*)")
_ONLY_PLAIN_CHARACTERS = re.compile(r"[0-9.eE+-]*")


class StoredNumber(str):
    """The text of what a workbook or JSON holds as a number, so that its point is in no doubt."""


def parse_flag(text: str) -> bool | None:
    return _FLAGS.get(text.strip().casefold())


def rows_saying(answer: bool, values: Iterable[object], label: str, where: Where) -> list[int]:
    """In a column of yes and no, where None stands for the other answer."""
    rows = []
    for row, value in enumerate(values):
        flag = not answer if value is None else parse_flag(str(value))
        if flag is None:
            raise InputError(f"{where(row)}: {label} {quote(value)} is neither yes nor no")
        if flag == answer:
            rows.append(row)
    return rows


def plain_typography(text: str) -> str:
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def is_number(text: str) -> bool:
    text = plain_typography(text)
    return any(form.fullmatch(text) for form in (_PLAIN, _GROUPED, _NOT_FINITE))


def rough_value(cell: str) -> float | None:
    """Good enough to tell what a column holds: any mark is a decimal one, and a unit is dropped."""
    found = _MEASURED.fullmatch(plain_typography(cell))
    return float(found[1].replace(",", ".")) if found else None


def is_zero(cell: str) -> bool:
    return rough_value(cell) == 0


def without_unit(cells: list[str], units: Container[str]) -> tuple[list[str], str]:
    """Where each filled cell has the same one of `units`, as in `2.5 m`: the numbers, and it."""
    numbers: list[str] = []
    shared = ""
    for cell in cells:
        if is_blank(cell):
            numbers.append(cell)
            continue
        found = _WITH_UNIT.fullmatch(plain_typography(cell))
        if not found or (unit := found[1] + found[3]) not in units or shared not in ("", unit):
            return cells, ""
        numbers.append(found[2])
        shared = unit
    return numbers, shared


class NumberReader:
    """Reads the numbers of one table, whose clear cells settle the doubtful ones."""

    def __init__(
        self, cells: Iterable[str], decimal: str | None, delimiter: str, notices: Notices
    ) -> None:
        self._notices = notices
        self._stated = DECIMAL_MARKS[decimal] if decimal else None
        self._delimiter = delimiter
        self._marks = {self._stated} if self._stated else _decimal_marks(list(cells))
        self._warned = False

    def column(
        self, cells: Sequence[str], label: str, where: Callable[[int], str], signed: bool
    ) -> Floats:
        values = self._plain_column(cells)
        if values is None:
            values = np.array([self.cell(c, label, where, row) for row, c in enumerate(cells)])
        lowest = -limits.MAX_MAGNITUDE if signed else 0
        for row in np.flatnonzero(~((values >= lowest) & (values <= limits.MAX_MAGNITUDE))):
            fault = limits.number_fault(values[row], signed)
            raise InputError(f"{where(int(row))}: {label} {quote(cells[int(row)])} {fault}")
        return values

    def cell(self, cell: str, label: str, where: Callable[[int], str], row: int) -> float:
        if isinstance(cell, StoredNumber):
            return float(cell)
        text = plain_typography(cell)
        if doubtful := _DOUBTFUL.fullmatch(text):
            mark = doubtful[1]
            decimal = self._is_decimal(mark, f"{where(row)}: {label} {quote(cell)}")
            return float(text.replace(mark, "." if decimal else ""))
        if _PLAIN.fullmatch(text) or _NOT_FINITE.fullmatch(text):
            plain = text
        elif grouped := _GROUPED.fullmatch(text):
            plain = text.replace(grouped[1], "")
        else:
            fault = f"{quote(cell)} is not a number" if cell else "is missing"
            raise InputError(f"{where(row)}: {label} {fault}")
        if self._stated and {".": ",", ",": "."}[self._stated] in plain:
            raise InputError(f"{where(row)}: {label} {quote(cell)} does not agree with --decimal")
        return float(plain.replace(",", "."))

    def _plain_column(self, cells: Sequence[str]) -> Floats | None:
        """The fast way, for a column that needs no judgment."""
        plain_points = self._marks == {"."} or (not self._marks and self._delimiter != ";")
        if not plain_points or not _ONLY_PLAIN_CHARACTERS.fullmatch("".join(cells)):
            return None
        try:
            return np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None

    def _is_decimal(self, mark: str, cell: str) -> bool:
        if self._stated or self._marks == {mark}:
            return mark in self._marks
        if not self._marks and mark == "." and self._delimiter != ";":
            return True
        if len(self._marks) == 1:
            decimal, reading = False, "a thousands separator, as other cells have the other mark"
        elif not self._marks and self._delimiter == ";":
            decimal, reading = True, "the decimal mark"
        else:
            raise InputError(
                f"{cell} could have three decimals or a thousands separator; "
                "give --decimal point or --decimal comma"
            )
        if not self._warned:
            self._warned = True
            self._notices.warnings.append(
                f"{cell}: taking '{mark}' as {reading}. If wrong, give --decimal"
            )
        return decimal


def _decimal_marks(cells: list[str]) -> set[str]:
    """The marks that some cell uses beyond doubt."""
    everything = "".join(cells)
    possible = {mark for mark in ".," if mark in everything or not everything.isascii()}
    marks: set[str] = set()
    for cell in cells:
        if marks >= possible:
            break
        text = plain_typography(cell)
        if isinstance(cell, StoredNumber) or _DOUBTFUL.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.update(grouped[2] or {".": ",", ",": "."}.get(grouped[1], ""))
        elif _PLAIN.fullmatch(text):
            marks.update(mark for mark in possible if mark in text)
    return marks
