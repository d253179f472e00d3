"""Whatever a file holds, the outcome is a sound site or an InputError."""

import csv
import io
import json

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from beliefmesh.errors import InputError
from beliefmesh.sites.nodelink import from_node_link, to_node_link
from tests.support.sitefiles import CASES, EXAMPLES, places

SAMPLES = [path.read_bytes()[:1500].rpartition(b"\n")[0] for path in sorted(EXAMPLES.iterdir())]
SAMPLES += [path.read_bytes() for path in sorted(CASES.iterdir())]
SAMPLES += [
    b",a,b,c\na,0,-60,\nb,-62,0,-80\nc,,-79,0",
    b"0 0.5 1\n0.5 0 1\n0.2 1 0",
    "".join(nx.generate_graphml(nx.Graph([(1, 2, {"rssi": -60})]))).encode(),
]
HEADERS = "name x y z lat lon source target weight cost center_cost can_be_center rssi pdr (m) (ft)"
CELLS = "a b 0 1 2 -1 1,5 1.234 1,234 1e999 1e-200 1e99 nan no null true sep=; 2m"
PIECES = [*',;\t |"#\n\r{}[]:-.\0\xa0\ufeff°²\x85\u2028', *HEADERS.split(), *CELLS.split()]
pieces = st.sampled_from(PIECES)
values = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.floats() | pieces,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(pieces, inner, max_size=2),
    max_leaves=4,
)
KEYS = ["id", "x", "y", "pos", "center_cost", "can_be_center", "source", "target", "weight", "cost"]


def check(load, content, **options):
    try:
        site = load(content, **options)
    except InputError as error:
        assert "site.dat" in str(error)
        assert str(error).isprintable()
        return
    instance = site.instance
    assert len(set(instance.names)) == len(instance.names)
    assert all(0 <= a < b < len(instance.names) for a, b in instance.edges)
    assert len(np.unique(instance.edges, axis=0)) == len(instance.edges)
    for numbers in (instance.weights, instance.costs):
        assert numbers is None or (np.isfinite(numbers) & (numbers >= 0)).all()
    assert all(remark.isprintable() for remark in site.notes + site.warnings)
    data = json.loads(json.dumps(to_node_link(site), allow_nan=False))
    assert to_node_link(from_node_link(data, "copy")) == data


@given(st.binary())
def test_any_bytes(load, content):
    check(load, content)


@given(st.lists(st.lists(pieces, max_size=5), max_size=6), st.sampled_from(",;\t "))
def test_any_table(load, rows, delimiter):
    body = "\n".join(map(delimiter.join, rows))
    for header in ("", "name x y ", "id lat lon ", "source target weight ", "tx rx rssi pdr "):
        check(load, header.replace(" ", delimiter) + "\n" + body)


@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 8), pieces), min_size=1, max_size=3),
    st.booleans(),
)
def test_a_damaged_example(load, content, edits, skip_incomplete):
    for start, length, piece in edits:
        start %= len(content)
        content = content[:start] + piece.encode() + content[start + length :]
    check(load, content, skip_incomplete=skip_incomplete)


@given(st.sampled_from(["nodes", "edges"]), st.sampled_from(KEYS), values, values)
def test_any_value_in_node_link_data(load, part, key, value, other):
    data = json.loads((EXAMPLES / "bridge.json").read_text())
    data[part][0][key] = value
    check(load, json.dumps(data))
    check(load, json.dumps(data | {"edges": []}))
    check(load, json.dumps(data | {part: other}))


@given(
    st.lists(st.text("aü07 ,;\"'#", max_size=6).map("a{}a".format), min_size=1, max_size=8),
    st.randoms(use_true_random=True),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_a_csv_writer_writes_is_read_back(load, names, random, delimiter, quoting):
    expected = {name: (random.uniform(-9, 9), random.randrange(5000)) for name in names}
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
    writer.writerows([("name", "x", "y"), *((name, *point) for name, point in expected.items())])
    assert places(load(file.getvalue())) == expected
