"""The rows of a text file or of a sheet, and the header among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import at_line, quote
from beliefmesh.sites.tables.columns import Header, parse_header, role_of
from beliefmesh.sites.tables.rows import (
    COMMENT_MARKS,
    SPACES,
    NumberedCells,
    is_comment,
    split_aligned,
)


@dataclass(frozen=True)
class Grid:
    source: str
    rows: Iterable[NumberedCells]
    delimiter: str = ""
    """Empty for a sheet."""
    lines: Sequence[str] = ()

    def at(self, line: int) -> str:
        return at_line(self.source, line) if self.delimiter else f"{self.source}, row {line}"


def find_header(rows: list[NumberedCells], grid: Grid) -> tuple[Header, int] | None:
    """The header and its index. A title can have the right words too, so the last one wins."""
    found = None
    for index, (line, cells) in enumerate(rows):
        if found and found[0].fits(cells) and not is_comment(cells):
            break
        headers = list(filter(None, map(parse_header, _readings(line, cells, grid))))
        if headers and not headers[0].fits(cells):
            best = max(headers, key=lambda header: (len(header.columns), -len(header.labels)))
            if not is_comment(cells) or (not found and _is_more_than_prose(best)):
                found = best, index
    return found


def check_rivals(header: Header, where: str) -> None:
    """Refuse two columns for one role, unless it is clear which to take."""
    for role, column in header.rivals:
        winner, rival = header.labels[header.columns[role]], header.labels[column]
        spelled_out = [label.casefold().startswith(role) for label in (winner, rival)]
        holds_names = role in ("name", "source", "target")
        if winner.casefold() == rival.casefold() or not (
            holds_names or spelled_out == [True, False]
        ):
            raise InputError(
                f"{where}: the columns {quote(winner)} and {quote(rival)} could both be "
                f"the {role}; rename one"
            )


def _readings(line: int, cells: list[str], grid: Grid) -> list[list[str]]:
    if grid.delimiter != SPACES:
        return [cells]
    # NumPy and gnuplot write their header as a comment: `# name x y`.
    words, aligned = (
        labels[1:] if labels and labels[0] in COMMENT_MARKS else labels
        for labels in (cells, split_aligned(grid.lines[line - 1]))
    )
    return [words, aligned, _joined_phrases(words)]


def _joined_phrases(words: list[str]) -> list[str]:
    """Keep `Node ID` and `can be center` together where spaces also separate the columns."""
    labels: list[str] = []
    start = 0
    while start < len(words):
        size = next((n for n in (3, 2) if role_of(" ".join(words[start : start + n]))), 1)
        labels.append(" ".join(words[start : start + size]))
        start += size
    return labels


def _is_more_than_prose(header: Header) -> bool:
    """Tells a header in a comment from a comment that mentions x and y, or from and to."""
    known = [bool(role_of(label)) or label in COMMENT_MARKS for label in header.labels]
    return all(known) or (len(known) > 3 and all(known[:3]))
