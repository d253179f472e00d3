import io
import zipfile

from openpyxl import Workbook

from beliefmesh.sites import limits
from tests.support.sitefiles import places

TABLE = [["Name", "X (m)", "Y (m)"], [12, 1.234, "2,5"], ["Küche 3", 4, -1]]
PLACES = {"12": (1.234, 2.5), "Küche 3": (4, -1)}


def workbook(name_format=None, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if name_format:
            sheet["A2"].number_format = name_format
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_the_sheet_with_a_table_is_found(load):
    indented = [["Floor plan"], [], *([None, *row] for row in TABLE)]
    site = load(workbook(Notes=[["Surveyed in May"]], Nodes=indented))
    assert places(site) == PLACES
    assert "Using --sheet 'Nodes'" in site.notes[0]


def test_two_tables_need_the_option(load, refusal):
    book = workbook(Old=TABLE[:2], New=TABLE)
    assert "'Old', 'New' could each be the site; choose one with --sheet" in refusal(book)
    assert places(load(book, sheet="new")) == PLACES
    assert "has no sheet 'Newer'" in refusal(book, sheet="Newer")


def test_leading_zeros_that_a_format_shows_are_kept(load):
    assert load(workbook(name_format="0000", Nodes=TABLE)).instance.names[0] == "0012"


def test_a_formula_with_no_saved_value_is_not_taken_for_an_empty_cell(refusal):
    book = workbook(Nodes=[["name", "x", "y", "center_cost"], ["a", 0, 0, "=1+1"]])
    assert "sheet 'Nodes', row 2: center_cost '(a formula with no saved value)'" in refusal(book)


def test_what_is_not_a_workbook_is_refused(refusal):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("site.csv", "name,x,y")
    assert "not an .xlsx workbook" in refusal(file.getvalue())
    assert "not a readable .xlsx workbook" in refusal(workbook(Nodes=TABLE)[:-50])
    assert "the workbook is empty" in refusal(workbook())


def test_the_unpacked_size_is_limited(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    book = workbook(Nodes=[[f"{row}" + "x" * 30_000] for row in range(40)])
    assert "unpacks to more than the limit of 1 MiB" in refusal(book)
