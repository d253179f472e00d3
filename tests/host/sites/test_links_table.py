import pytest

from tests.support.sitefiles import center_costs, link_numbers

ROWS = "a,b,1.5,4\nb,c,0,2\n"
HEADER = "source,target,weight,cost\n"
LINKS = {("a", "b"): (1.5, 4), ("b", "c"): (0, 2)}


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        "From;To;Weight (dB);Cost\na;b;1,5;4\nb;c;0;2",
        "cost dst rssi src weight\n4 b -60 a 1.5\n2 c -70 b 0",
        HEADER + ROWS + "b,a,1.5,4\nc,b,0,2",
    ],
)
def test_each_form_gives_the_same_links(load, text):
    site = load(text)
    assert link_numbers(site) == LINKS
    assert center_costs(site) == {"a": 4, "b": 3, "c": 2}
    assert site.warnings == ()


def test_the_columns_decide_the_tasks(load):
    links = load("source,target,weight\na,b,2").instance
    assert (links.weights.tolist(), links.costs, links.center_costs) == ([2], None, None)
    centers = load("source,target,weight,cost\na,b,,2").instance
    assert (centers.weights, centers.center_costs.tolist()) == (None, [2, 2])


def test_no_header(load):
    assert link_numbers(load(ROWS)) == LINKS
    numbered = load("1 2 5\n1 3 6\n2 3 7\n2 4 8")
    assert link_numbers(numbered)["2", "4"] == (8, None)


def test_two_weights_for_a_link_give_their_mean_and_a_warning(load):
    site = load(HEADER + ROWS + "b,a,2.5,4")
    assert link_numbers(site) == LINKS | {("a", "b"): (2, 4)}
    (warning,) = site.warnings
    assert "line 4: the link between 'b' and 'a' has the weight 2.5 here and 1.5 at" in warning
    assert warning.endswith("line 2; using the mean, 2")


def test_one_mac_in_two_spellings_is_one_node(load):
    site = load("src,dst,weight\n24:0A:C4:00:00:01,b,1\nc,240a.c400.0001,1")
    assert site.instance.names == ("24:0A:C4:00:00:01", "b", "c")


@pytest.mark.parametrize(("name", "slip"), [("a", "A"), ("a", "a."), ("a", "ａ"), ("07", "7")])
def test_names_that_nearly_match_stay_apart_with_a_warning(load, name, slip):
    site = load(f"source,target,weight\n{name},b,1\n{slip},b,1")
    assert site.instance.names == (name, "b", slip)
    assert f"line 3: '{slip}' and '{name}' are taken to be two nodes" in site.warnings[0]


def test_bare_links_weigh_one(load):
    site = load("source,target\na,b")
    assert link_numbers(site) == {("a", "b"): (1, None)}
    assert "each weighs 1" in site.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + ROWS + "c,d,-1,1", "line 4: weight '-1' is negative"),
        (HEADER + ROWS + "c,d,1,-1", "line 4: cost '-1' is negative"),
        (HEADER + ROWS + "c,d,inf,1", "line 4: weight 'inf' is not a finite number"),
        (HEADER + ROWS + "c,d,1e200,1", "line 4: weight '1e200' is over the limit"),
        (HEADER + ROWS + "c,d,,1", "line 4: weight is missing"),
        (HEADER + ROWS + "c,,1,1", "line 4: target is missing"),
        (HEADER + ROWS + "c,c,1,1", "line 4: 'c' is linked to itself"),
        ("source,target,lqi\na,b,60", "line 1: the links have no 'weight' or 'cost', only"),
    ],
)
def test_a_bad_row_is_named(refusal, text, message):
    assert f"site.dat, {message}" in refusal(text)
