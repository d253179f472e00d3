"""Tables of measured links, matrices and TOSSIM's topologies."""

import io

import pytest
from openpyxl import Workbook

import beliefmesh
from beliefmesh.sites import load_site
from tests.support.sitefiles import CASES, link_numbers, notices, receptions

HEARD = {("a", "b"): (-60, 1), ("b", "a"): (-62, 1), ("b", "c"): (-80, 1), ("c", "b"): (-79, 1)}
ROWS = "a,b,-60\nb,a,-62\nb,c,-80\nc,b,-79\n"
MATRIX = ",a,b,c\na,0,-60,\nb,-62,0,-80\nc,,-79,0\n"
SAME_SITE = {
    "table": "sender,receiver,rssi\n" + ROWS,
    "radio words": "TX;RX;RSSI (dBm)\n" + ROWS.replace(",", ";"),
    "units in cells": "src,dst,rssi\n" + ROWS.replace("\n", " dBm\n"),
    "row of units": "src,dst,rssi\n,,dBm\n" + ROWS,
    "no header": ROWS,
    "no header, with delivery": ROWS.replace("\n", ",1.0\n"),
    "repeats": "src,dst,rssi\na,b,-59\na,b,-61\n" + ROWS,
    "zero diagonal": "src,dst,rssi\na,a,0\n" + ROWS + "b,b,0\nc,c,\n",
    "pairs not heard": "src,dst,rssi\n" + ROWS + "a,c,0\nc,a,-999\n",
    "both, with silences": "src,dst,rssi,prr\n" + ROWS.replace("\n", ",1\n") + "a,c,,0\nc,a,NaN,0",
    "percent": "src,dst,rssi,PDR\n" + ROWS.replace("\n", ",100%\n"),
    "matrix": MATRIX,
    "matrix with a title": "RSSI on floor 2\n\nfrom/to" + MATRIX,
    "matrix in another order": "rssi,c,a,b\na,NA,-,-60\nb,-80,-62,-\nc,-,-inf,-79",
    "matrix with remarks": "NODE,A,B,C,Remarks\na,0,-60,,ok\nb,-62,0,-80\nc,,-79,0,moved",
    "matrix with its names last": "a,b,c,node\n0,-60,,a\n-62,0,-80,b\n,-79,0,c",
    "matrix with spaces": "a b c\na 0 -60 0\nb -62 0 -80\nc 0 -79 0",
    "matrix in Markdown": "| |a|b|c|\n|-|-|-|-|\n|a||-60||\n|b|-62||-80|\n|c||-79||",
}


@pytest.mark.parametrize("form", SAME_SITE)
def test_each_form_gives_the_same_receptions(load, form):
    site = load(SAME_SITE[form])
    assert (site.instance.names, receptions(site)) == (("a", "b", "c"), HEARD)
    assert site.instance.edges.tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize(
    ("file", "margins"),
    [("rssi-links.csv", 34 + 15.5), ("tossim-plain.txt", 37 + 23), ("tossim-gain.txt", 37 + 23)],
)
def test_links_are_rated_by_their_margin_over_the_noise_floor(file, margins):
    result = beliefmesh.solve(CASES / file)
    assert (len(result.nodes), len(result.links.edges), result.links.value) == (3, 2, margins)


def test_nodes_measure_such_a_site_as_they_do_a_trace(tmp_path):
    result = beliefmesh.simulate(CASES / "rssi-links.csv", out=tmp_path / "run")
    assert (result.verdict, len(result.links.edges)) == ("pass", 2)
    assert result.links.value == pytest.approx(34 + 15.5, abs=2)


@pytest.mark.parametrize("file", ["all-pairs.txt", "all-pairs-header.txt"])
def test_all_pairs_with_a_zero_diagonal(file):
    weights = {pair: numbers[0] for pair, numbers in link_numbers(load_site(CASES / file)).items()}
    assert weights == pytest.approx({("1", "2"): 0.6, ("1", "3"): 0.1, ("2", "3"): 0.46})


def test_among_all_pairs_a_zero_is_no_link(load):
    site = load("src,dst,cost\na,a,0\na,b,2\na,c,0\nb,b,0\nb,a,2\nc,c,0\nc,a,0")
    assert (site.instance.names, link_numbers(site)) == (("a", "b", "c"), {("a", "b"): (None, 2)})


def test_repeats_weigh_the_rssi_by_what_arrived(load):
    site = load("src,dst,rssi,pdr\na,b,-60,0.9\na,b,-70,0.1\na,b,,0\nb,a,-65,1")
    assert receptions(site)["a", "b"] == (-61, 0.333)


def test_the_missing_measurement_follows_from_the_other(load):
    weak = load("src,dst,rssi\na,b,-92\nb,a,-90\na,c,-110\nc,a,-111")
    assert receptions(weak) == {("a", "b"): (-92, 0.5), ("b", "a"): (-90, 0.841)}
    for rows in ("a,b,0.5\nb,a,0.84134", "a,b,50\nb,a,84.134", "a,b,50 %\nb,a,84.134 %"):
        assert receptions(load("src,dst,delivery\n" + rows)) == receptions(weak)


def test_one_direction_is_no_link_unless_the_table_has_no_other(load):
    assert len(load(SAME_SITE["table"] + "a,c,-70").instance.edges) == 2
    undirected = load("src,dst,rssi\na,b,-60\nb,c,-70")
    assert receptions(undirected)["c", "b"] == (-70, 1)
    assert "each is taken to hold both ways" in undirected.warnings[0]


def test_channels_stay_apart(load):
    text = "src,dst,channel,rssi\na,b,1,-60\nb,a,1,-60\na,b,6,-70\nb,a,6,-70"
    options = [{}, {"trace_channel": 6}, {"column": ["channel="]}]
    assert [receptions(load(text, **each))["a", "b"][0] for each in options] == [-60, -70, -65]


def test_weights_come_before_measurements_unless_the_user_says_otherwise(load):
    text = "src,dst,weight,rssi\na,b,3,-60\nb,a,3,-62"
    assert link_numbers(load(text)) == {("a", "b"): (3, None)}
    asked = load(text, column=["rssi=rssi"])
    assert (receptions(asked)["b", "a"], asked.warnings) == ((-62, 1), ())


def test_a_node_that_hears_itself_gets_a_warning(load):
    site = load(SAME_SITE["table"] + "b,b,-20")
    assert receptions(site) == HEARD
    assert "line 6: 'b' hears itself, so the row is skipped" in site.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("src,dst,rssi\na,b,12\nb,a,14", "line 2: rssi 12 is not in dBm"),
        ("src,dst,rssi\n" + ROWS + "a,c,70", "line 6: rssi 70 is not in dBm"),
        ("src,dst,rssi\n" + ROWS + "a,c,", "line 6: rssi is missing; give --skip-incomplete"),
        ("src,dst,pdr\na,b,0.5\nb,a,0.9\na,c,1.2", "line 4: delivery 1.2 is not between 0 and 1"),
        ("src,dst,pdr\na,b,50\nb,a,120", "line 3: delivery 120 is not between 0 and 100"),
        (MATRIX.replace("-80", "-80,-70"), "line 3: 4 values, but 3 nodes"),
        (MATRIX.replace("-80", "weak"), "line 3: rssi 'weak' is not a number"),
        (MATRIX.replace("\nc", "\nd"), "line 1: in a matrix each node has one row and one column"),
        ("gain 0 1 -60\ngain 1 0 -60\ngain 1 NaN -60", "line 3: 'NaN' is not a node's number"),
        ("gian 2 1 -60\ngain 0 1 -60\ngain 1 0 -60", "line 1: expected gain SENDER"),
        ("gain 0 1 -60\ngain 1 0 -60\nloss 1 2", "line 3: expected gain SENDER RECEIVER DB"),
    ],
)
def test_a_bad_row_is_named(refusal, text, message):
    assert f"site.dat, {message}" in refusal(text)


def test_a_matrix_with_no_names(load):
    site = load("1 0.9 0\n0.8 1 0.5\n0 0.6 1")
    deliveries = {pair: heard[1] for pair, heard in receptions(site).items()}
    assert deliveries == {("1", "2"): 0.9, ("2", "1"): 0.8, ("2", "3"): 0.5, ("3", "2"): 0.6}


def test_numbered_rows_are_no_matrix_by_chance(load):
    assert load("0 1 2\n1 5 5\n2 7 9").positions.tolist() == [[1, 2], [5, 5], [7, 9]]
    numbered = load("id,1,2,3\n1,0,-60,-70\n2,-61,0,-72\n3,-71,-73,0")
    assert receptions(numbered)["2", "3"] == (-72, 1)


def test_nodes_named_like_axes_do_not_make_a_matrix_a_table_of_positions(load):
    site = load(",north,east,south\nnorth,0,-60,-70\neast,-61,0,-72\nsouth,-71,-73,0")
    assert receptions(site)["east", "south"] == (-72, 1)


def test_a_matrix_of_other_numbers_needs_their_role(load, refusal):
    text = ",a,b,c\na,0,90,0\nb,80,0,50\nc,0,60,0"
    assert "--column 'delivery=*'" in refusal(text)
    assert receptions(load(text, column=["delivery=*"]))["b", "c"][1] == 0.5
    weights = {("a", "b"): (85, None), ("b", "c"): (55, None)}
    assert link_numbers(load(text, column=["weight=*"])) == weights
    assert link_numbers(load("weight" + text)) == weights
    assert "needs a square matrix" in refusal("name,x,y\na,1,2", column=["rssi=*"])


def test_a_matrix_in_a_workbook(load):
    book, file = Workbook(), io.BytesIO()
    for row in ([None, *"abc"], ["a", 0, -60], ["b", -62, 0, -80], ["c", None, -79, 0]):
        book.active.append(row)
    book.save(file)
    assert receptions(load(file.getvalue())) == HEARD


def test_tossim_keeps_a_node_that_only_has_noise(load):
    site = load("noise 7 -105 4\ngain 0 1 -60\n\ngain 1 0 -61\nnoise 0 -105 4")
    assert (site.instance.names, site.warnings) == (("0", "1", "7"), ())
    assert "the noise floors are not used" in notices(site)


def test_a_gain_of_zero_is_a_link_with_no_loss(load):
    site = load("gain 1 2 0\ngain 2 1 0.0\ngain 2 3 -60\ngain 3 2 -60\ngain 3 3 0")
    heard = receptions(site)
    assert heard["1", "2"] == heard["2", "1"] == pytest.approx((0, 1), abs=0.01)
    assert (len(site.instance.edges), site.warnings) == (2, ())
