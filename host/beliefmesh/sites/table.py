"""Finding the table in a file's rows, and accounting for each row that is not part of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.cells import is_number
from beliefmesh.sites.columns import Header, parse_header, role_of
from beliefmesh.sites.headerless import infer_header
from beliefmesh.sites.remarks import Remarks, and_more, at_line, listed, quote
from beliefmesh.sites.rows import COMMENT_MARKS, SAMPLE_ROWS, SPACES, Row, split_aligned

_RULE_CHARACTERS = "-=:+"


@dataclass(frozen=True)
class Grid:
    """The rows of a text file or of a sheet."""

    source: str
    rows: Iterable[Row]
    delimiter: str = ""
    """Empty for a sheet."""
    lines: Sequence[str] = ()

    def at(self, line: int) -> str:
        return at_line(self.source, line) if self.delimiter else f"{self.source}, row {line}"


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Header
    header_line: int
    rows: list[Row]
    """Each has as many cells as the header."""

    def where(self, index: int) -> str:
        return self.grid.at(self.rows[index][0])

    def cells(self, role: str) -> list[str]:
        column = self.header.columns[role]
        return [cells[column] for _, cells in self.rows]

    @property
    def unread_columns(self) -> list[int]:
        """Those that hold something, and have no role."""
        return [
            column
            for column in range(len(self.header.labels))
            if column not in self.header.columns.values()
            and any(cells[column] for _, cells in self.rows)
        ]


def find_table(grid: Grid, remarks: Remarks) -> Table:
    rest = iter(grid.rows)
    top = list(islice(rest, SAMPLE_ROWS))
    if not top:
        raise InputError(f"{grid.source}: the file is empty")
    if found := find_header(top, grid):
        header, index = found
        above, header_line, rows = top[:index], top[index][0], chain(top[index + 1 :], rest)
        _check_rivals(header, grid.at(header_line))
    else:
        top += rest
        header, index = infer_header(top, grid.source)
        above, header_line, rows = top[:index], top[index][0], chain(top[index:])
        remarks.warnings.append(
            f"{grid.at(header_line)}: no header, so the columns are taken to be "
            + ", ".join(header.columns)
        )
    _report_skipped(above, "above the table", header, grid, remarks)
    limit = limits.MAX_ROWS if header.of_links else limits.MAX_NODES
    body = list(islice(_data_rows(rows, header, grid, remarks), limit + 1))
    if len(body) > limit:
        things = "rows" if header.of_links else "nodes"
        raise InputError(f"{grid.at(body[-1][0])}: more {things} than the limit of {limit:,}")
    if not body:
        raise InputError(f"{grid.at(header_line)}: there are no rows below the header")
    return Table(grid, header, header_line, body)


def find_header(rows: list[Row], grid: Grid) -> tuple[Header, int] | None:
    """The header and its index. A title can have the right words too, so the last one wins."""
    found = None
    for index, (line, cells) in enumerate(rows):
        readings = [_uncommented(cells, grid.delimiter)]
        if grid.delimiter == SPACES:
            readings.append(_uncommented(split_aligned(grid.lines[line - 1]), SPACES))
            readings.append(_joined_phrases(readings[0]))
        headers = [header for header in map(parse_header, readings) if header]
        if found and _looks_like_data(cells, found[0]) and not _is_comment(cells):
            break
        if headers and not _looks_like_data(cells, headers[0]):
            best = max(headers, key=lambda header: (len(header.columns), -len(header.labels)))
            if not _is_comment(cells) or (not found and _fits_next_row(best, rows[index + 1 :])):
                found = best, index
    return found


def _uncommented(cells: list[str], delimiter: str) -> list[str]:
    """NumPy and gnuplot write a header as a comment: `# name x y`."""
    if cells and cells[0] in COMMENT_MARKS and delimiter == SPACES:
        return cells[1:]
    return cells


def _joined_phrases(words: list[str]) -> list[str]:
    """Keep `Node ID` and `can be center` together where spaces also separate the columns."""
    labels: list[str] = []
    start = 0
    while start < len(words):
        size = next((n for n in (3, 2) if role_of(" ".join(words[start : start + n]))), 1)
        labels.append(" ".join(words[start : start + size]))
        start += size
    return labels


def _fits_next_row(header: Header, rows: list[Row]) -> bool:
    """Tells a header in a comment from a comment that happens to mention x and y."""
    following = next((cells for _, cells in rows if not _is_comment(cells)), header.labels)
    return len(following) >= len(header.labels) or all(map(role_of, header.labels))


def _check_rivals(header: Header, where: str) -> None:
    for role, column in header.rivals:
        winner, rival = header.labels[header.columns[role]], header.labels[column]
        spelled_out = role_of(winner) == role and winner.casefold().startswith(role)
        if winner.casefold() == rival.casefold() or not (
            role in ("name", "source", "target")
            or (spelled_out and not rival.casefold().startswith(role))
        ):
            raise InputError(
                f"{where}: the columns {quote(winner)} and {quote(rival)} could both be "
                f"the {role}; rename one"
            )


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(COMMENT_MARKS)


def _looks_like_data(cells: list[str], header: Header) -> bool:
    numbers = [cells[column] for column in header.numeric_columns if column < len(cells)]
    if not header.numeric_columns:
        return len(cells) == len(header.labels) and parse_header(cells) is None
    return sum(map(is_number, numbers)) >= (1 if header.of_links else 2)


def _data_rows(rows: Iterable[Row], header: Header, grid: Grid, remarks: Remarks) -> Iterator[Row]:
    width = len(header.labels)
    labels = list(header.labels)
    skipped: list[Row] = []
    marked: list[Row] = []
    surplus: list[Row] = []
    for line, cells in rows:
        if _is_comment(cells):
            mark_stands_alone = cells[0].split()[0].strip("#/%") == ""
            if mark_stands_alone or not _looks_like_data(cells, header):
                skipped.append((line, cells))
                continue
            marked.append((line, cells))
        elif cells == labels or not "".join(cells).strip(_RULE_CHARACTERS):
            skipped.append((line, cells))
            continue
        if len(cells) != width:
            cells = _fitted(line, cells, header, grid, surplus)
        if grid.delimiter and grid.lines[line - 1].count('"') % 2:
            _check_swallowed_rows(line, cells, header, grid)
        yield line, cells

    _report_skipped(skipped, "as a comment or a heading", header, grid, remarks)
    if marked:
        line, cells = marked[0]
        remarks.warnings.append(
            f"{grid.at(line)}: {quote(cells[0])} is read as data{and_more(len(marked))}; "
            "to comment the row out, put a space after the mark"
        )
    if surplus:
        line, cells = surplus[0]
        remarks.warnings.append(
            f"{grid.at(line)}: {quote(cells[-1])} is beyond the last column, "
            f"and is not read{and_more(len(surplus))}"
        )


def _fitted(
    line: int, cells: list[str], header: Header, grid: Grid, surplus: list[Row]
) -> list[str]:
    """The row at the header's width, where there is only one way to get it there."""
    width = len(header.labels)
    if grid.delimiter == SPACES:
        cells = _regrouped_words(cells, grid.lines[line - 1], header)
    if len(cells) <= width:
        return cells + [""] * (width - len(cells))
    # In a sheet, nothing can have pushed the cells to the right.
    if not grid.delimiter or cells[width].startswith("#"):
        surplus.append((line, cells))
        return cells[:width]
    advice = {
        SPACES: "put a name with spaces in double quotes",
        ",": "put a decimal comma, or a name with a comma, in double quotes",
    }.get(grid.delimiter, "give each column a header")
    raise InputError(f"{grid.at(line)}: {len(cells)} cells, but {width} columns; {advice}")


def _regrouped_words(words: list[str], line: str, header: Header) -> list[str]:
    """Spaces separate the cells, so a name with spaces has fallen apart."""
    width = len(header.labels)
    if len(words) < width or '"' in line:
        return words
    if len(aligned := split_aligned(line)) == width and _looks_like_data(aligned, header):
        return aligned
    if (name := header.columns.get("name")) is not None and name + 1 in header.numeric_columns:
        end = name + 1 + len(words) - width
        joined = [*words[:name], " ".join(words[name:end]), *words[end:]]
        if not _looks_like_data(words, header) and _looks_like_data(joined, header):
            return joined
    last = width - 1
    if last not in header.columns.values() or last == name:
        if _looks_like_data(words, header) and not is_number(words[last]):
            return [*words[:last], " ".join(words[last:])]
    return words


def _check_swallowed_rows(line: int, cells: list[str], header: Header, grid: Grid) -> None:
    """Two stray quotation marks, such as ditto marks, make one cell of all the rows between."""
    for cell in cells:
        for inner in cell.split("\n")[1:]:
            if _looks_like_data([part.strip() for part in inner.split(grid.delimiter)], header):
                raise InputError(
                    f"{grid.at(line)}: a quotation mark opens a cell that takes in the row "
                    f"{quote(inner)}; close it or remove it"
                )


def _report_skipped(
    rows: list[Row], reason: str, header: Header, grid: Grid, remarks: Remarks
) -> None:
    if not rows:
        return
    unit = "line" if grid.delimiter else "row"
    lines = listed([str(line) for line, _ in rows])
    remarks.notes.append(f"Skipped {reason}: {unit}{'s' if len(rows) > 1 else ''} {lines}")
    doubtful = [
        line
        for line, cells in rows
        if not _is_comment(cells) and header.numeric_columns and _looks_like_data(cells, header)
    ]
    if doubtful:
        remarks.warnings.append(
            f"{grid.at(doubtful[0])}: looks like data, but is skipped {reason}"
            + and_more(len(doubtful))
        )
