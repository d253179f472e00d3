import math

import pytest

from tests.support.sitefiles import center_costs, notices, places

PLACES = {"007": (1.5, -2.0), "Küche 3": (4.25, 2.0), "gate": (1000.5, 0.0)}
ROWS = "007,1.5,-2\nKüche 3,4.25,2\ngate,1000.5,0\n"
CLEAN = "name,x,y\n" + ROWS

SAME_SITE = {
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " ,\xa0"),
    "quoted": 'name,"x",y\n"007","1,5",-2\n"Küche 3" , "4,25",2\ngate,"1.000,5",0',
    "thousands": "name;x;y\n007;1,5;−2\nKüche 3;4,25;２\ngate;1\u202f000,5;0",
    "quoted words": 'name x y\n007 1.5 -2\n"Küche 3" 4.25 2\ngate\t1000.5 0',
    "aligned": "Node ID  X (m)  Y (m)\n007      1,5  -2\nKüche 3  4,25  2\ngate  1000,5  0",
    "markdown": "| name | x | y |\n|--|--|--|\n|007|1.5|-2|\n|Küche 3|4.25|2|\n|gate|1000.5|0|",
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Survey from May to June, x and y in meters\n,,\n# by drone\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", ",,\n\n,,,\n"),
    "comments": CLEAN.replace("gate", '# a 5" mast\ngate'),
    "header in a comment": "# name,x,y\n" + ROWS,
    "header twice": CLEAN.replace("gate", "name,x,y\ngate"),
    "other headers": "MoteID,X_Location,Y [m]\n" + ROWS,
    "unknown name header": "Raum,x_m,y_m\n" + ROWS,
    "row of units": "name,x,y\n,m,m\n" + ROWS,
    "units in cells": "name,x,y\n007,1.5 m,-2m\nKüche 3,4.25 m,2m\ngate,1000.5 m,0m",
    "mixed units": "name,x (m),y (cm)\n007,1.5,-200\nKüche 3,4.25,200\ngate,1000.5,0",
    "any order": 'y,note,name,x\n-2,"a,\nb",007,1.5\n2,,Küche 3,4.25\n0,9,gate,1000.5',
    "pandas index": ",mac,x,y\n0,007,1.5,-2\n1,Küche 3,4.25,2\n2,gate,1000.5,0",
    "remark with no header": CLEAN.replace("-2", "-2,on the roof"),
    "no header": ROWS,
    "no header, title": "Floor 2\n# x and y in meters\n" + ROWS,
    "no header, tabs": ROWS.replace(",", "\t"),
    "no header, decimal commas": '007 1,5 -2\n"Küche 3" 4,25 2\ngate 1000,5 0',
}


@pytest.mark.parametrize("form", SAME_SITE)
def test_each_form_gives_the_same_site(load, form):
    assert places(load(SAME_SITE[form])) == PLACES


def test_a_clean_table_draws_no_remark(load):
    assert notices(load(CLEAN, radius=5)) == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "gate,1,1", "line 5: duplicate name 'gate', first used at"),
        (CLEAN + "Ku\u0308che 3,1,1", "line 5: duplicate name"),
        ("mac,x,y\n24:0A:C4:00:00:01,0,0\n240ac4000001,1,1", "line 3: duplicate name"),
        (CLEAN + "a,nan,1", "line 5: x 'nan' is not a finite number"),
        (CLEAN + "a,1,1e999", "line 5: y '1e999' is not a finite number"),
        (CLEAN + "a,1_0,1", "line 5: x '1_0' is not a number"),
        (CLEAN + "a,1", "line 5: y is missing"),
        (CLEAN + ",1,1", "line 5: the node has no name"),
        (CLEAN + "a,1,5,2,5", "line 5: 5 cells, but 3 columns"),
        (CLEAN + '"a,1,1\nb,2,2', "line 5: a quotation mark is never closed"),
        (CLEAN + "Total,1006.25,0", "line 5: 'Total' looks like a spreadsheet's summary row"),
        (CLEAN + "2.40E+11,1,1", "line 5: a spreadsheet has turned this name into"),
        ('name,x,y,note\na,0,0,"\nb,1,1,"\n', "line 2: a quotation mark opens a cell"),
        ('name,x,y\n",0,0\n",1,1\n', "line 2: a quotation mark opens a cell"),
        ("name,x,y,note\na,1,5,2,roof", "line 2: 5 cells, but 4 columns"),
        ("name,x,y\na,1 m,1\nb,2 ft,1", "line 2: x '1 m' is not a number"),
        ("name x y\nKüche 3 4 2", "line 2: 4 cells, but 3 columns; put a name with spaces"),
        ("name,x,y,z\na,0,0,1\nb,1,1,", "line 3: z is missing"),
        ("name,x,x,y\na,0,0,1", "line 1: the columns 'x' and 'x' could both be the x"),
        ("name,x,y,center_cost\na,0,0,\nb,1,1,-3", "line 3: center_cost '-3' is negative"),
        ("name,x,y,can_be_center\na,0,0,maybe", "line 2: can_be_center 'maybe' is neither"),
        ("Knoten,Ost,Nord\na,1,2", "line 1: the header 'Knoten', 'Ost', 'Nord' has neither"),
        ("a,1,oops\nb,2,2\nc,3,3", "line 1: y 'oops' is not a number"),
        ("1,2,5\n2,3,5\n3,4,1", "line 1: the rows could be positions or numbered links"),
        ("1.5,2,3\n2.5,3,1", "line 1: the first column could be names or coordinates"),
        ("name,x,y\n\n", "line 1: there are no rows below the header"),
        ("Dear reader,\nhello", "line 1: not a site"),
    ],
)
def test_a_bad_row_is_named(refusal, text, message):
    assert f"site.dat, {message}" in refusal(text)


@pytest.mark.parametrize(
    ("text", "names", "warning"),
    [
        (ROWS, 3, "line 1: no header, so the columns are taken to be name, x, y"),
        ("a,0,0\n" + CLEAN, 3, "line 1: looks like data, but is skipped above the table"),
        (CLEAN + "# a,0,0", 3, "line 5: looks like data, but is skipped as a comment"),
        ("x,y\n#DIV/0!,1\n2,3", 1, "line 2: looks like data, but is skipped as a comment"),
        (CLEAN + "#12,0,0", 4, "line 5: read as data"),
        (CLEAN + "a,0,0,roof", 4, "line 5: a cell that has no header is not read"),
        ("name x y center_cost\na 0 0", 1, "line 2: fewer cells than columns"),
        ("name,x,y,cost\na,0,0,4", 1, "line 1: the column 'cost' is not read"),
    ],
)
def test_a_doubtful_row_gets_a_warning(load, text, names, warning):
    site = load(text)
    assert len(site.instance.names) == names
    assert warning in "\n".join(site.warnings)


def test_names_stay_as_written(load):
    site = load('name,x,y\n=1+1,0,0\n<script>,1,0\n"# 5",2,0\nNA,3,0\n"Old" barn,4,0\n1.50,5,0')
    assert site.instance.names == ("=1+1", "<script>", "# 5", "NA", '"Old" barn', "1.50")


def test_words_before_the_numbers_are_one_name(load):
    assert places(load("name x y\nliving room 1 2")) == {"living room": (1, 2)}
    assert places(load("top of the stairs 1 2\nb 3 4\nc 5 6"))["top of the stairs"] == (1, 2)


def test_numbered_nodes_with_no_header(load):
    assert places(load("1 0 0\n2 10 0\n3 25 5")) == {"1": (0, 0), "2": (10, 0), "3": (25, 5)}


@pytest.mark.parametrize(
    "title",
    ["Floor 2", "Intel lab 2004", "Building 7 floor 2", "Site plan, 2024", "Plan 3.5.2024", "2024"],
)
@pytest.mark.parametrize("delimiter", " ,;\t")
@pytest.mark.parametrize("rows", ["1 0 0\n2 10 0\n3 25 5", "a 1.5 2 0\nb 4 2 0\nc 7 3 1"])
def test_a_title_with_a_number_above_no_header(load, title, delimiter, rows):
    rows = rows.replace(" ", delimiter)
    site = load(f"{title}\n{rows}")
    assert places(site) == places(load(rows))
    assert "above the table: line 1" in notices(site)


def test_a_title_with_a_number_above_links_is_quoted(load):
    site = load("Floor 2\na b 2\nb c 3")
    assert site.instance.names == ("a", "b", "c")
    assert "line 1: 'Floor 2' is skipped as a title" in site.warnings[0]


@pytest.mark.parametrize(
    "first", ["gate 1.5", "gate -2", "n1 4", "1 4", "gate 1O 2", "gate,1,oops"]
)
def test_a_first_row_that_lacks_a_number_is_no_title(refusal, first):
    rows = "b 4 2\nc 7 3\nd 1 1".replace(" ", "," if "," in first else " ")
    assert "line 1: " in refusal(f"{first}\n{rows}")


def test_a_title_that_fits_the_table_is_shown_as_its_first_row(load):
    assert "the first row 'Room 1 2'" in load("Room 1 2\nb 4 2\nc 7 3").warnings[0]


def test_nodes_with_no_names_are_numbered(load):
    assert places(load("x,y\n0,1\n2,3")) == {"1": (0, 1), "2": (2, 3)}


def test_stated_center_costs_replace_the_median(load):
    header = "name,x,y,center_cost,can_be_center\n"
    site = load(header + "a,0,0,,\nb,2,0,$7,TRUE\nc,0,3,$1,no\nd,99,0\n", radius=3)
    assert center_costs(site) == {"a": 6.5, "b": 7, "c": math.inf, "d": 0}
    assert site.stated_center_costs == {1: 7, 2: math.inf}


@pytest.mark.parametrize(
    ("row", "decimal", "expected", "warned"),
    [
        ("a,1.234,2", None, 1.234, False),
        ("a;1,234;2,5", None, 1.234, False),
        ("a;1.234;2.5", None, 1.234, False),
        ("a;1,234;2", None, 1.234, True),
        ("a;1.234;2,5", None, 1234, True),
        ('a,"1,234",2.5', None, 1234, True),
        ('a,"1,234",2', "comma", 1.234, False),
        ('a,"1,234",2', "point", 1234, False),
        ("a;1.234;2", "comma", 1234, False),
    ],
)
def test_three_digits_after_a_mark(load, row, decimal, expected, warned):
    site = load(f"name{row[1]}x{row[1]}y\n{row}", decimal=decimal)
    assert site.positions[0, 0] == expected
    assert any("--decimal" in warning for warning in site.warnings) == warned


def test_a_mark_that_nothing_settles_needs_the_option(refusal):
    assert "line 2: x '1,234' could have three decimals" in refusal('name,x,y\na,"1,234",2')
    assert "does not agree with --decimal" in refusal(CLEAN, decimal="comma")


@pytest.mark.parametrize(
    ("first", "second", "meters"),
    [
        # A thousandth of a degree on WGS 84, from the published lengths of a degree.
        ("45,7", "45.001,7", 111.132),
        ("45,7", "45,7.001", 78.847),
        ("0,179.9995", "0,-179.9995", 111.320),
        ("89.9995,0", "89.9995,180", 111.694),
        ("45°0'0\"S,7 W", "-45.001,-7", 111.132),
        ("N 45 0.06,7°E", '"45,0",7', 111.132),
    ],
)
def test_latitude_and_longitude_become_meters(load, first, second, meters):
    site = load(f"id,Lat,Lon\na,{first}\nb,{second}", radius=120)
    assert math.sqrt(site.instance.costs[0]) == pytest.approx(meters, abs=0.002)


def test_north_is_up_and_altitude_counts(load):
    site = load("id,lng,lat,alt (ft)\na,7,45,0\nb,7.001,45.001,100")
    offset = site.positions[1] - site.positions[0]
    assert offset == pytest.approx([78.847, 111.132, 30.48], abs=0.002)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("91,7", "latitude '91' is not an angle"),
        ("45 E,7", "latitude '45 E' is not an angle"),
        ("45,7°61'", "longitude"),
        ("0,0", "0, 0 is more than the limit of 250 km"),
    ],
)
def test_a_bad_angle_is_named(refusal, row, message):
    assert f"line 4: {message}" in refusal(f"id,lat,lon\na,45,7\nb,45.001,7\nc,{row}")
