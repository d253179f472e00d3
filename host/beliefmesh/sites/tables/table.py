"""A table once it is found: rows of one width, under a header that gives the columns roles."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from beliefmesh.errors import InputError
from beliefmesh.sites.incomplete import complete_rows, is_blank, lack
from beliefmesh.sites.notices import Notices, listed, quote
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.roles import LINK_NUMBERS, METERS_PER_UNIT, ROLES, role_of
from beliefmesh.sites.tables.cells import NumberReader, without_unit
from beliefmesh.sites.tables.columns import Header
from beliefmesh.sites.tables.grid import Grid
from beliefmesh.sites.tables.rows import NumberedCells

# What spreadsheets leave of a formula that failed, or of a name that they took for a number.
SPOILED_CELL = re.compile(r"#(?:NAME\?|REF!|VALUE!|N/A|DIV/0!)|\d[.,]\d+E\+\d\d")
UNITS_IN_CELLS = {
    **dict.fromkeys("xyz", tuple(METERS_PER_UNIT)),
    **dict.fromkeys(("cost", "center_cost"), ("$", "€", "£")),
    "rssi": ("dBm", "dbm", "dB"),
    "delivery": ("%",),
}


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Header
    header_line: int
    rows: list[NumberedCells]
    """Each has as many cells as the header."""

    @property
    def at_header(self) -> str:
        return self.grid.at(self.header_line)

    def where(self, index: int) -> str:
        return self.grid.at(self.rows[index][0])

    def cells(self, role: str) -> list[str]:
        column = self.header.columns[role]
        return [cells[column] for _, cells in self.rows]

    def has_values(self, role: str) -> bool:
        column = self.header.columns.get(role)
        return column is not None and not all(is_blank(cells[column]) for _, cells in self.rows)

    @property
    def unread_columns(self) -> list[int]:
        """Those that hold something, and have no role."""
        return [
            column
            for column in range(len(self.header.labels))
            if column not in self.header.columns.values()
            and any(cells[column] for _, cells in self.rows)
        ]

    def only(self, rows: list[int]) -> "Table":
        if len(rows) == len(self.rows):
            return self
        return replace(self, rows=[self.rows[row] for row in rows])

    def lacks(self, roles: Iterable[str]) -> dict[int, str]:
        """For each row with no value for one of these roles, what it lacks first."""
        lacks: dict[int, str] = {}
        for role in roles:
            cells = self.cells(role)
            # NA is no number, but it is a name.
            blanks = set(filter(is_blank, set(cells))) if ROLES[role].holds == "number" else {""}
            for row, cell in enumerate(cells):
                if cell in blanks:
                    lacks.setdefault(row, lack(role, cell))
        return lacks

    def complete(self, lacks: dict[int, str], options: SiteOptions, notices: Notices) -> list[int]:
        """The rows that lack nothing, if the others may be left out."""
        columns = self.header.columns
        naming = [columns[role] for role in ("name", "source", "target") if role in columns]

        def name_of(row: int) -> str:
            names = [self.rows[row][1][column] for column in naming]
            if names and all(names):
                return "–".join(map(quote, names))
            return self.where(row).removeprefix(f"{self.grid.source}, ")

        skip = options.skip_incomplete
        return complete_rows(len(self.rows), lacks, self.where, name_of, skip, notices)

    def with_units_in_header(self) -> "Table":
        """Move a unit that a whole column repeats, as in `2.5 m`, from the cells to the header."""
        units = dict(self.header.units)
        for role, column in self.header.columns.items():
            if role in UNITS_IN_CELLS:
                numbers, unit = without_unit(self.cells(role), UNITS_IN_CELLS[role])
                if unit:
                    units[role] = unit
                    for (_, cells), number in zip(self.rows, numbers, strict=True):
                        cells[column] = number
        return replace(self, header=replace(self.header, units=units))

    def number_reader(self, options: SiteOptions, notices: Notices) -> NumberReader:
        cells = (row[column] for column in self.header.numeric_columns for _, row in self.rows)
        return NumberReader(cells, options.decimal, self.grid.delimiter, notices)

    def check_not_spoiled(self, name: str, row: int) -> None:
        if SPOILED_CELL.fullmatch(name):
            raise InputError(
                f"{self.where(row)}: a spreadsheet has turned this name into {quote(name)}; "
                "format the column as text and enter it again"
            )

    def report_unread(self, notices: Notices) -> None:
        header = self.header
        unread = [(column, header.labels[column]) for column in self.unread_columns]
        if unread:
            shown = [quote(label) if label else f"column {column + 1}" for column, label in unread]
            notices.notes.append(f"Unused columns: {listed(shown)}")
        for column, label in unread:
            role = role_of(label)
            about_centers = re.search(r"(?<!per)cent(er|re)|cost|weight", label, re.IGNORECASE)
            if role in header.columns or role in header.chosen or header.inferred:
                continue
            if role in LINK_NUMBERS and header.of_links and header.chosen:
                continue  # The user has asked for the measurements instead.
            if about_centers or role in LINK_NUMBERS:
                meant = "weight" if header.of_links else "center_cost"
                notices.warnings.append(
                    f"{self.at_header}: the column {quote(label)} is not read; "
                    f"give it a role if it has one, as in {header.option(meant, column)}"
                )
