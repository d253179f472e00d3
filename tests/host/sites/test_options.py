"""`--column` and `--skip-incomplete`, and the doubts that they settle."""

import json
import re
import shlex

import pytest

import beliefmesh
from beliefmesh.boards.fleet.file import load_fleet
from beliefmesh.errors import InputError
from beliefmesh.sites import load_site
from tests.support.sitefiles import CASES, link_numbers, places

PLACES = {"a": (1, 2), "b": (4, 6)}
GERMAN = "Nr,Knoten,Ost,Nord\n1,a,1,2\n2,b,4,6\n"
ROLES = ["name=Knoten", "x=Ost", "y=Nord"]


def offered(message):
    """The values of the --column options in a message, up to its next semicolon or comma."""
    words = shlex.split(re.search(r"--column[^;,]*", message)[0])
    return words[1::2]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (GERMAN, ROLES),
        (GERMAN, {"name": "knoten", "X": "OST", "northing": "Nord"}),
        (GERMAN, ["name=2", "x=3", "y=4"]),
        (GERMAN.partition("\n")[2], ["name=2", "x=3", "y=4"]),
        ("Plan vom Mai\n" + GERMAN.replace(",", ";").replace("Ost", "Ost (m)"), ROLES),
        ("Knoten nach Osten Nord\na 1 2\nb 4 6", ["x=nach Osten", "y=Nord"]),
        ("name,x,y\na,2,1\nb,6,4", ["x=y", "y=x"]),
        ("name,x,x,y,height\na,0,1,2,180\nb,0,4,6,", ["x=3", "z="]),
    ],
)
def test_the_user_names_the_columns(load, text, column):
    site = load(text, column=column)
    assert (places(site), site.warnings) == (PLACES, ())


def test_the_roles_that_are_not_named_stay(load):
    assert places(load("a 2 1 7\nb 6 4 9", column=["x=3", "y=2"])) == {
        "a": (1, 2, 7),
        "b": (4, 6, 9),
    }
    assert places(load("1,2,5\n2,3,5\n3,4,1", column=["x=2", "y=3"]))["3"] == (4, 1)
    assert places(load('{"nodes": [{"id": 1, "pos": [1, 2, 3]}]}', column=["z="])) == {"1": (1, 2)}


def test_links_with_no_numbers(load):
    site = load("von,nach,Kabel\na,b,rot", column=["source=von", "target=nach", "weight="])
    assert (link_numbers(site), site.warnings) == ({("a", "b"): (1, None)}, ())


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["x"], "expected ROLE=NAME"),
        (["breite=Ost"], "the roles are name, x, y"),
        (["x=Ost", "easting=Nord"], "the x is given twice"),
        (["x=West", "y=Nord"], "line 1: --column x=West fits no column; there are 'Nr', 'Knoten'"),
        (["x=Ost"], "line 1: the header 'Nr', 'Knoten', 'Ost', 'Nord' has neither"),
        (["x=Ost", "y=Nord", "weight=Nr"], "gives x, y, weight, and no table has them all"),
        (["x=Ost", "y=Ost"], "'Ost' is given as both x and y"),
    ],
)
def test_a_bad_choice_is_named(refusal, column, message):
    assert message in refusal(GERMAN, column=column)


@pytest.mark.parametrize(
    "text",
    [
        GERMAN,
        "name,x,x,y\na,0,0,1",
        "1,2,5\n2,3,5\n3,4,1",
        "src,dst,lqi\na,b,200",
        "kind,x,y\nm3,0,0\nm3,1,1",
        '{"nodes": [{"node_id": 1}], "links": [{"source": 1, "target": 1}]}',
        (CASES / "mesh-tq.json").read_text(),
    ],
)
def test_an_error_that_the_option_would_cure_names_it(refusal, text):
    assert "--column" in refusal(text)


@pytest.mark.parametrize("file", ["xy-in-degrees.csv", "headerless-latlon.csv"])
def test_degrees_get_a_warning_with_the_option_that_says_so(file):
    warning = load_site(CASES / file).warnings[-1]
    assert "x and y look like degrees" in warning
    result = beliefmesh.solve(CASES / file, b=1, task="links", column=offered(warning))
    assert result.links.edges == [tuple(result.nodes[:2])]
    assert result.links.value**-0.5 == pytest.approx(110.3, abs=0.05)
    assert load_site(CASES / file, column=offered(warning.partition("if not")[2])).warnings == ()


def test_degrees_in_a_graph_get_that_warning_too(load):
    nodes = [{"id": 1, "x": 8.541, "y": 60.376}, {"id": 2, "x": 8.543, "y": 60.376}]
    text = json.dumps({"nodes": nodes})
    assert load(text, column=offered(load(text).warnings[0])).radius == 111


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.123,0.456\n0.789,0.912",
        "x,y\n20.5,30.25\n21,30.75",
        "x,y\n10.125,30.375\n25.125,50.625",
        "x (m),y (m)\n8.541,60.376\n8.543,60.376",
    ],
)
def test_lengths_get_no_such_warning(load, text):
    assert load(text).warnings == ()


def test_angles_win_over_an_x_and_y_that_repeat_them(load):
    site = load_site(CASES / "xy-and-latlon.csv")
    assert (site.radius, site.warnings) == (168, ())
    assert beliefmesh.solve(site).links.value == pytest.approx(0.000117950707)
    assert places(load("name,x,y,lat,lon\na,1,2,60,8\nb,4,6,60,8.1")) == PLACES


def test_an_unplaced_row():
    with pytest.raises(InputError, match="line 4: latitude is missing; give --skip-incomplete"):
        load_site(CASES / "unplaced-row.csv")
    site = load_site(CASES / "unplaced-row.csv", skip_incomplete=True)
    assert site.instance.names == ("well", "barn", "gate")
    assert site.warnings[0].endswith("left out: 'spare'")


@pytest.mark.parametrize(
    ("text", "names", "left_out"),
    [
        ("name,x,y\na,1,2\nb,NA,1\n,3,3\nNA,4,6", ("a", "NA"), "'b', line 4"),
        ("x,y,z\n1,2,0\n3,3,\n4,6,0", ("1", "3"), "line 3"),
        ("id,lat,lon\na,60,8\nb,0,0\nc,60,8.001", ("a", "c"), "'b'"),
        ("src,dst,weight\na,b,1\nb,c,n/a", ("a", "b", "c"), "'b'–'c'"),
        ('{"nodes": [{"id": "a", "x": 1, "y": 2}, {"id": "b", "x": null}]}', ("a",), "'b'"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": 2}]}', ("a",), None),
    ],
)
def test_incomplete_rows_are_left_out_only_on_request(load, refusal, text, names, left_out):
    assert "--skip-incomplete" in refusal(text)
    if left_out is None:
        assert "none is complete" in refusal(text, skip_incomplete=True)
        return
    site = load(text, skip_incomplete=True)
    assert site.instance.names == names
    assert site.warnings[0].endswith(f"left out: {left_out}")


def test_a_wrong_value_is_not_a_missing_one(refusal):
    assert "x 'l2' is not a number" in refusal("name,x,y\na,1,2\nb,l2,1", skip_incomplete=True)


def test_a_quality_that_some_links_lack():
    options = {"column": ["weight=source_tq"], "skip_incomplete": True}
    result = beliefmesh.solve(CASES / "mesh-tq.json", **options)
    assert (len(result.nodes), result.links.edges, result.links.value) == (3, [("0", "1")], 0.9)


def test_nodes_with_their_own_key_and_nested_angles(load):
    nodes = [
        {"node_id": name, "location": {"latitude": 60.376, "longitude": longitude}}
        for name, longitude in (("well", 8.541), ("barn", 8.543))
    ]
    column = ["name=node_id", "lat=location.latitude", "lon=longitude", "weight=tq"]
    links = [{"source": "well", "target": "barn", "tq": 0.5}]
    site = load(json.dumps({"nodes": nodes, "links": links}), column=column)
    assert link_numbers(site) == {("barn", "well"): (0.5, None)}
    assert places(site)["barn"][0] - places(site)["well"][0] == pytest.approx(110.3, abs=0.05)


@pytest.mark.parametrize("column", ['["x=Ost", "y=Nord"]', '{x = "Ost", y = "Nord"}'])
def test_a_fleet_file_keeps_both_options(tmp_path, column):
    path = tmp_path / "fleet.toml"
    site = f'[site]\npath = "site.csv"\ncolumn = {column}\nskip_incomplete = true\n'
    path.write_text("format = 1\nnetwork = 7\n" + site)
    load_fleet(path).save()
    options = load_fleet(path).site_options
    assert (options.chosen, options.skip_incomplete) == ({"x": "Ost", "y": "Nord"}, True)
