"""The rows of a text file, a sheet or a list of records, and the header among them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from beliefmesh.sites.notices import at_line
from beliefmesh.sites.roles import Chosen, by_label, role_of, roles_of
from beliefmesh.sites.tables.columns import Header, parse_header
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
    """Empty for a sheet and for records."""
    lines: Sequence[str] = ()
    at_record: Callable[[int], str] | None = None
    """For JSON records, which are numbered from 1 as if they were rows: each one's place."""

    @property
    def options_used(self) -> set[str]:
        return {"decimal", "encoding" if self.delimiter or self.at_record else "sheet"}

    def at(self, line: int) -> str:
        if self.at_record:
            return self.at_record(line)
        return at_line(self.source, line) if self.delimiter else f"{self.source}, row {line}"


def find_header(rows: list[NumberedCells], grid: Grid, chosen: Chosen) -> tuple[Header, int] | None:
    """The header and its index. A title can have the right words too, so the last one wins."""
    found = None
    for index, (line, cells) in enumerate(rows):
        if found and found[0].fits(cells) and not is_comment(cells):
            break
        readings = _readings(line, cells, grid, chosen)
        headers = [header for labels in readings if (header := parse_header(labels, chosen))]
        if headers and not headers[0].fits(cells):
            best = max(headers, key=lambda header: (len(header.columns), -len(header.labels)))
            if not is_comment(cells) or (not found and _is_more_than_prose(best)):
                found = best, index
    return found


def _readings(line: int, cells: list[str], grid: Grid, chosen: Chosen) -> list[list[str]]:
    if grid.delimiter != SPACES:
        return [cells]
    # NumPy and gnuplot write their header as a comment: `# name x y`.
    words, aligned = (
        labels[1:] if labels and labels[0] in COMMENT_MARKS else labels
        for labels in (cells, split_aligned(grid.lines[line - 1]))
    )
    return [words, aligned, _joined_phrases(words, chosen)]


def _joined_phrases(words: list[str], chosen: Chosen) -> list[str]:
    """Keep `Node ID` and `can be center` together where spaces also separate the columns."""
    labels: list[str] = []
    start = 0
    while start < len(words):
        phrases = {size: " ".join(words[start : start + size]) for size in (3, 2)}
        size = next(
            (n for n, text in phrases.items() if role_of(text) or text in chosen.values()), 1
        )
        labels.append(" ".join(words[start : start + size]))
        start += size
    return labels


def _is_more_than_prose(header: Header) -> bool:
    """Tells a header in a comment from a comment that mentions x and y, or from and to."""
    if any(by_label(header.chosen).values()):
        return True
    roles = roles_of("node", "link")
    known = [role_of(label) in roles or label in COMMENT_MARKS for label in header.labels]
    return all(known) or (len(known) > 3 and all(known[:3]))
