"""Lines of text as rows of cells, whatever separates them."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import at_line
from beliefmesh.sites.roles import Chosen, by_label
from beliefmesh.sites.tables.cells import is_number
from beliefmesh.sites.tables.columns import parse_header

NumberedCells = tuple[int, list[str]]
"""A line number, and the line's cells up to the last that is not empty."""

SPACES = " "
COMMENT_MARKS = ("#", "//", "%")
# How far down a header is looked for, and how many rows decide on the delimiter.
SAMPLE_ROWS = 200
# Semicolons come before commas, since a table of both has decimal commas.
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
# Of lines under a header, and of the fences around a table that was pasted from Markdown.
_RULE_CHARACTERS = "-=:+`"
_EXCEL_HINT = re.compile(r'"?sep=([^"\w])"?[,;\t]*', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)', re.ASCII)
_UNIT_WORD = re.compile(r"\(.*\)|\[.*\]")
_COLUMN_GAP = re.compile(r"\s{2,}|\t")
_PADDING_AFTER_QUOTE = re.compile(r'(?<=[^,;|\t"]") +(?=[,;|\t]|$)')
# Besides spaces: the invisible marks that come along when text is pasted from a web page.
_PADDING = " \t\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
# The longest line that a table within the limits on columns and names can need.
_LONGEST_LINE = limits.MAX_COLUMNS * limits.MAX_NAME_LENGTH


def split_lines(text: str, source: str) -> list[str]:
    limits.check_count(text.count("\n"), limits.MAX_ROWS, "lines", source)
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        place = at_line(source, lines.index(longest) + 1)
        limits.check_count(len(longest), _LONGEST_LINE, "characters", place)
    return lines


def find_delimiter(lines: list[str], chosen: Chosen) -> str:
    """The delimiter that makes the most sense of the first lines: a header, and rows of numbers."""
    sample = list(islice(filter(str.strip, lines), SAMPLE_ROWS))
    if sample and (hint := _EXCEL_HINT.fullmatch(sample[0].strip())):
        return hint[1]

    return max(_DELIMITERS, key=lambda delimiter: _sense(sample, delimiter, chosen))


def _sense(lines: list[str], delimiter: str, chosen: Chosen) -> tuple[int, ...]:
    """How well the lines read with this delimiter, the strongest evidence first."""
    rows = [
        cells[: limits.MAX_COLUMNS] for line in lines if (cells := _split_line(line, delimiter))
    ]
    has_header = False
    for index, row in enumerate(rows):
        if header := parse_header(row, by_label(chosen)):
            if any(header.fits(below) for below in rows[index + 1 :] if not is_comment(below)):
                return (2,)
            has_header |= not is_comment(row)
    rows = [row for row in rows if len(row) > 1 and not is_comment(row)]
    numbers = [sum(is_number(cell) and not cell.endswith(",") for cell in row) for row in rows]
    full_rows = sum(len(row) > 2 and count > 0 for row, count in zip(rows, numbers, strict=True))
    # Commas and spaces turn up inside cells; the others hardly do.
    unmistakable = delimiter not in (",", SPACES) and full_rows * 2 > len(lines)
    return has_header, unmistakable, sum(numbers), full_rows


def split_rows(lines: Sequence[str], delimiter: str, source: str) -> Iterator[NumberedCells]:
    """The rows that are not empty. A quoted cell may run over several lines."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if '"' not in line or delimiter == SPACES or line.lstrip().startswith(COMMENT_MARKS):
            cells = _split_line(line, delimiter)
        else:
            cells = _split_quoted(line, numbered, delimiter, at_line(source, number))
        if len(cells) > limits.MAX_COLUMNS:
            limits.check_count(len(cells), limits.MAX_COLUMNS, "columns", at_line(source, number))
        if cells:
            yield number, cells


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(COMMENT_MARKS)


def is_rule(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip(_RULE_CHARACTERS)


def split_aligned(line: str) -> list[str]:
    """The cells of a line whose columns are set apart by tabs or by several spaces."""
    return trimmed(_COLUMN_GAP.split(line.strip()))


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip(_PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return _split_words(line)
    if '"' in line:
        try:
            return trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
        except csv.Error:
            pass  # A cell too long for the csv module is no header or number either way.
    return trimmed(line.split(delimiter))


def _split_words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        words = line.split()
    else:
        words = trimmed([bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)])
    if "(" not in line and "[" not in line:
        return words
    cells = words[:1]
    for word in words[1:]:  # A unit belongs to the word before it: X (m).
        if _UNIT_WORD.fullmatch(word) and not is_number(cells[-1]):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _split_quoted(
    line: str, following: Iterator[tuple[int, str]], delimiter: str, where: str
) -> list[str]:
    def lines() -> Iterator[str]:
        yield _PADDING_AFTER_QUOTE.sub("", line) + "\n"
        for _, more in following:
            yield more + "\n"
        raise InputError(f"{where}: a quotation mark is never closed")

    try:
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        return trimmed(next(reader))
    except csv.Error:
        if reader.line_num == 1 and line.count('"') == 2:
            return trimmed(line.split(delimiter))  # The marks are part of the text: "Old" barn.
        raise InputError(
            f"{where}: a quotation mark is not closed at the end of its cell"
        ) from None
