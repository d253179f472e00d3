"""The rows of one sheet of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.notices import Notices, listed, quote
from beliefmesh.sites.roles import Chosen
from beliefmesh.sites.tables.cells import StoredNumber
from beliefmesh.sites.tables.grid import Grid, find_header
from beliefmesh.sites.tables.rows import SAMPLE_ROWS, NumberedCells, trimmed
from beliefmesh.sites.text import check_unpacked_size

_LAST_EXCEL_ROW = 2**20
_UNSAVED_FORMULA = "(a formula with no saved value)"
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_sheet(
    data: bytes, source: str, sheet: str | None, chosen: Chosen, notices: Notices
) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            return _read_sheet(data, source, sheet, chosen, notices)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(
            f"{source}: not a readable .xlsx workbook ({quote(str(error))}); "
            "save it again, as .xlsx or CSV"
        ) from None


def _read_sheet(
    data: bytes, source: str, wanted: str | None, chosen: Chosen, notices: Notices
) -> Grid:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked_size(sum(part.file_size for part in archive.infolist()), source)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                f"{source}: a zip archive that is not an .xlsx workbook; "
                "unpack it, or save it as .xlsx or CSV"
            )
        has_formulas = any(
            _FORMULA_TAG.search(archive.read(part))
            for part in archive.namelist()
            if "worksheets/" in part
        )
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None

    def grid(title: str, most_rows: int | None = None) -> Grid:
        place = f"{source}, sheet {quote(title)}"
        rows = _rows(values[title], formulas[title] if formulas else None, place)
        return Grid(place, list(islice(rows, most_rows)))

    titles = [sheet.title for sheet in values.worksheets]
    if wanted is not None:
        matches = [title for title in titles if title.casefold() == wanted.casefold()]
        if not matches:
            raise InputError(
                f"--sheet: {source} has no sheet {quote(wanted)}, "
                f"only {listed([quote(title) for title in titles])}"
            )
        return grid(matches[0])
    filled = {title: top for title in titles if (top := grid(title, SAMPLE_ROWS)).rows}
    tables = [title for title, top in filled.items() if find_header(list(top.rows), top, chosen)]
    candidates = tables or list(filled)
    if not candidates:
        raise InputError(f"{source}: the workbook is empty")
    if len(candidates) > 1:
        raise InputError(
            f"{source}: the sheets {listed([quote(title) for title in candidates])} "
            "could each be the site; choose one with --sheet"
        )
    if len(filled) > 1:
        notices.notes.append(f"Using --sheet {quote(candidates[0])}, the only one with a site")
    return grid(candidates[0])


def _rows(sheet: Any, formula_sheet: Any, place: str) -> Iterator[NumberedCells]:
    # The size that a sheet declares is often wrong, and openpyxl would stop there.
    sheet.reset_dimensions()
    formula_rows = None
    if formula_sheet is not None:
        formula_sheet.reset_dimensions()
        formula_rows = formula_sheet.iter_rows()
    cell_count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cell_count += len(row)
        limits.check_count(number, _LAST_EXCEL_ROW, "rows", place)
        limits.check_count(cell_count, limits.MAX_CELLS, "cells", place)
        cells = [_text(cell) for cell in row]
        if formula_rows:
            for column, written in enumerate(next(formula_rows)):
                saved = row[column]
                if written.data_type == "f" and saved.value is None and saved.data_type == "n":
                    cells[column] = _UNSAVED_FORMULA
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            limits.check_count(len(cells), limits.MAX_COLUMNS, "columns", f"{place}, row {number}")
            yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else "".join(trimmed([str(value)]))
    text = repr(value).removesuffix(".0")
    if text.isdigit() and not cell.number_format.strip("0"):  # The format 000 shows 7 as 007.
        text = text.zfill(len(cell.number_format))
    return StoredNumber(text)
