"""Finding the table in a file's rows, and accounting for each row that is not part of it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import Notices, and_more, listed, quote
from beliefmesh.sites.roles import DEGREES, METERS_PER_UNIT, Chosen
from beliefmesh.sites.tables.cells import is_number, parse_flag
from beliefmesh.sites.tables.columns import Header, check_rivals
from beliefmesh.sites.tables.grid import Grid, find_header
from beliefmesh.sites.tables.headerless import infer_header
from beliefmesh.sites.tables.matrix import find_matrix
from beliefmesh.sites.tables.rows import (
    SAMPLE_ROWS,
    SPACES,
    NumberedCells,
    is_comment,
    is_rule,
    split_aligned,
)
from beliefmesh.sites.tables.table import SPOILED_CELL, UNITS_IN_CELLS, Table


def find_table(grid: Grid, chosen: Chosen, notices: Notices) -> Table:
    rest = iter(grid.rows)
    top = list(islice(rest, SAMPLE_ROWS + limits.MAX_COLUMNS))  # Enough for the widest matrix.
    if not top:
        raise InputError(f"{grid.source}: the file is empty")
    if len(top) < SAMPLE_ROWS + limits.MAX_COLUMNS and (
        matrix := find_matrix(top, grid, chosen, notices)
    ):
        return matrix
    if found := find_header(top[:SAMPLE_ROWS], grid, chosen):
        header, index = found
        check_rivals(header, grid.at(top[index][0]))
        start = index + 1
        if start < len(top) and (units := _row_of_units(top[start][1], header)):
            header, start = replace(header, units=header.units | units), start + 1
            notices.notes.append(f"{grid.at(top[index + 1][0])}: read as a row of units")
    else:
        top += islice(rest, limits.MAX_NODES)
        header, index = infer_header(top, grid, chosen, notices)
        start = index
    header_line = top[index][0]
    sorter = _RowSorter(grid, header, header_line, notices)
    sorter.report_skipped(top[:index], "above the table")
    limit = limits.MAX_ROWS if header.of_links else limits.MAX_NODES
    body = list(islice(sorter.data_rows(chain(top[start:], rest)), limit + 1))
    if len(body) > limit:
        things = "rows" if header.of_links else "nodes"
        raise InputError(f"{grid.at(body[-1][0])}: more {things} than the limit of {limit:,}")
    if not body:
        raise InputError(f"{grid.at(header_line)}: there are no rows below the header")
    return Table(grid, header, header_line, body)


def _row_of_units(cells: list[str], header: Header) -> dict[str, str]:
    """Data loggers put the units in a row of their own, under the header."""
    bare = {
        role: cells[column].strip("()[]").lower()
        for role, column in header.columns.items()
        if column < len(cells) and column in header.numeric_columns
    }
    if any(map(is_number, cells)):
        return {}
    known = (*METERS_PER_UNIT, *DEGREES, *UNITS_IN_CELLS["rssi"], *UNITS_IN_CELLS["delivery"])
    return {role: unit for role, unit in bare.items() if unit in known}


class _RowSorter:
    """Tells data from comments and rules, and brings each row of data to the header's width."""

    def __init__(self, grid: Grid, header: Header, header_line: int, notices: Notices) -> None:
        self._grid, self._header, self._notices = grid, header, notices
        self._width = len(header.labels)
        self._header_text = grid.lines[header_line - 1] if grid.delimiter else ""
        self._doubts: dict[str, list[int]] = {}

    def data_rows(self, rows: Iterable[NumberedCells]) -> Iterator[NumberedCells]:
        labels, lines = list(self._header.labels), self._grid.lines
        skipped: list[NumberedCells] = []
        for line, cells in rows:
            is_remark = is_comment(cells) and not self._is_name(line, cells)
            if is_remark or cells == labels or is_rule(cells):
                skipped.append((line, cells))
                continue
            if len(cells) != self._width:
                cells = self._fitted(line, cells)
            if lines and lines[line - 1].count('"') % 2:
                self._check_swallowed_rows(line, cells)
            yield line, cells
        self.report_skipped(skipped, "as a comment or a heading")
        for doubt, where in self._doubts.items():
            self._notices.warnings.append(
                f"{self._grid.at(where[0])}: {doubt}{and_more(len(where))}"
            )

    def report_skipped(self, rows: list[NumberedCells], reason: str) -> None:
        if rows:
            unit = ("line" if self._grid.delimiter else "row") + "s" * (len(rows) > 1)
            lines = listed([str(line) for line, _ in rows])
            self._notices.notes.append(f"Skipped {reason}: {unit} {lines}")
        for line, cells in rows:
            fits = self._header.numeric_columns and self._header.fits(cells)
            if fits or SPOILED_CELL.fullmatch(cells[0]):
                self._doubt(line, f"looks like data, but is skipped {reason}")

    def _doubt(self, line: int, doubt: str) -> None:
        self._doubts.setdefault(doubt, []).append(line)

    def _is_name(self, line: int, cells: list[str]) -> bool:
        """Whether a row that starts with a comment mark is a node's, such as #12."""
        if not self._header.fits(cells):
            return False
        if self._grid.lines and self._grid.lines[line - 1].lstrip().startswith('"'):
            return True
        if not cells[0].split()[0].strip("#/%"):
            return False
        self._doubt(line, "read as data; to comment a row out, put a space after the mark")
        return True

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """The row at the header's width, where there is only one way to get it there."""
        width, delimiter = self._width, self._grid.delimiter
        if delimiter == SPACES:
            if len(cells) < width:
                self._doubt(line, "fewer cells than columns, so the last are taken to be empty")
            cells = self._regrouped_words(cells, self._grid.lines[line - 1])
        if len(cells) <= width:
            return cells + [""] * (width - len(cells))
        if self._stays_in_its_columns(cells):
            self._doubt(line, "a cell that has no header is not read")
            return cells[:width]
        advice = {
            SPACES: "put a name with spaces in double quotes",
            ",": "put a decimal comma, or a name with a comma, in double quotes",
        }.get(delimiter, "give each column a header")
        raise InputError(
            f"{self._grid.at(line)}: {len(cells)} cells, but {width} columns; {advice}"
        )

    def _stays_in_its_columns(self, cells: list[str]) -> bool:
        """Whether a long row has a remark at its end, and no cell that was split in two."""
        width, delimiter = self._width, self._grid.delimiter
        if not delimiter or cells[width].startswith("#"):
            return True
        if delimiter != SPACES and self._header_text.count(delimiter) >= len(cells) - 1:
            return True
        spare = cells[max(self._header.columns.values()) + 1 :]
        return bool(self._header.numeric_columns) and not any(
            is_number(cell) or parse_flag(cell) is not None for cell in spare
        )

    def _regrouped_words(self, words: list[str], line: str) -> list[str]:
        """Spaces separate the cells, so a name with spaces has fallen apart."""
        header, width = self._header, self._width
        if len(words) < width or '"' in line:
            return words
        if len(aligned := split_aligned(line)) == width and header.fits(aligned):
            return aligned
        name = header.columns.get("name")
        if name is not None and name + 1 in header.numeric_columns:
            end = name + 1 + len(words) - width
            joined = [*words[:name], " ".join(words[name:end]), *words[end:]]
            if not is_number(words[name + 1]) and header.fits(joined):
                return joined
        last = width - 1
        holds_text = last == name or last not in header.columns.values()
        if holds_text and header.fits(words) and not is_number(words[last]):
            return [*words[:last], " ".join(words[last:])]
        return words

    def _check_swallowed_rows(self, line: int, cells: list[str]) -> None:
        """Two stray quotation marks, such as ditto marks, make one cell of the rows between."""
        for inner in (inner for cell in cells for inner in cell.split("\n")):
            if self._header.fits([part.strip() for part in inner.split(self._grid.delimiter)]):
                raise InputError(
                    f"{self._grid.at(line)}: a quotation mark opens a cell that takes in the row "
                    f"{quote(inner)}; close it or remove it"
                )
