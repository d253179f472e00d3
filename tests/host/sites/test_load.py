import gzip
import subprocess
import sys

import pytest

from beliefmesh.errors import InputError
from beliefmesh.sites import jsontext, limits, load_site
from tests.support.sitefiles import EXAMPLES

TABLE = "name,x,y\na,0,0\nb,1,0\nc,2,0\n"


@pytest.mark.parametrize(
    ("file", "radius", "nodes", "links"),
    [
        ("intel-lab.txt", 9.9, 54, 219),
        ("iotlab-grenoble.csv", 2.005, 250, 1523),
        ("cap71.json", None, 67, 816),
        ("grenoble.k7.gz", None, 50, 184),
    ],
)
def test_the_public_sites(datasets, file, radius, nodes, links):
    site = load_site(datasets / file, radius=radius)
    assert (len(site.instance.names), len(site.instance.edges), site.warnings) == (nodes, links, ())


@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_the_examples_need_no_warning(path):
    site = load_site(path)
    assert site.warnings == ()
    assert set(site.instance.edges.flat) == set(range(len(site.instance.names)))


def test_what_is_no_site_file(tmp_path, refusal):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        load_site(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="this is a folder"):
        load_site(tmp_path)
    assert "the file is empty" in refusal(" \n")
    assert "an .xls" in refusal(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
    assert "damaged or cut short" in refusal(gzip.compress(TABLE.encode())[:-9])


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("office.csv", {"trace_channel": 11, "sheet": "A"}),
        ("tunnel-links.csv", {"radius": 0, "exponent": 3}),
        ("bridge.json", {"radius": 5, "decimal": "comma"}),
        ("warehouse.k7", {"radius": 5, "exponent": 3}),
    ],
)
def test_an_option_that_does_not_apply_gets_a_warning(file, options):
    warnings = load_site(EXAMPLES / file, **options).warnings
    flags = [warning.partition(" has no effect")[0] for warning in warnings]
    assert flags == ["--" + option.replace("_", "-") for option in options]


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("MAX_FILE_BYTES", 10, TABLE, "larger than the limit"),
        ("MAX_UNPACKED_BYTES", 10, gzip.compress(TABLE.encode(), mtime=0), "unpacks to more than"),
        ("MAX_ROWS", 3, TABLE, "4 lines are more than the limit of 3"),
        ("MAX_COLUMNS", 3, TABLE + "d,3,0,a", "line 5: 4 columns are more than"),
        ("MAX_NODES", 2, TABLE, "line 4: more nodes than the limit of 2"),
        ("MAX_NODES", 2, "src,dst,cost\na,b,1\nb,c,1", "3 nodes are more than"),
        ("MAX_NODES", 2, '{"nodes": [{}, {}, {}]}', "3 nodes are more than"),
        ("MAX_LINKS", 1, TABLE, "makes about 2 links"),
        ("MAX_LINKS", 1, '{"nodes": [], "links": [{}, {}]}', "2 links are more than"),
    ],
)
def test_limits(refusal, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    assert message in refusal(content)


def test_nesting_is_limited_outside_of_strings(load, refusal):
    assert "nested deeper than the limit of 100" in refusal("[" * 100_000)
    name = "[" * 200
    assert load(f'{{"nodes": [{{"id": "\\"{name}"}}]}}').instance.names == (f'"{name}',)


def test_importing_the_readers_does_not_wait_for_scipy():
    code = "import sys, beliefmesh.sites; print({'scipy', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("limit", "text", "message"),
    [
        ("MAX_NODES", '{"a": [1, 2], "nodes": [[1, 2], "a,\\"],", 3, 4, oops]}', "5 nodes"),
        ("MAX_LINKS", '{"edges": [1, 2, 3, 4, oops], "nodes": [1, 2]}', "5 edges"),
        ("MAX_JSON_VALUES", '{"a": ["\\\\", 2, 3, 4, oops]}', "5 values"),
    ],
)
@pytest.mark.parametrize("at_once", [1, 2, 7, 1000])
def test_json_past_a_limit_is_not_parsed(refusal, monkeypatch, limit, text, message, at_once):
    monkeypatch.setattr(limits, limit, 4)
    monkeypatch.setattr(jsontext, "_CHARACTERS_AT_ONCE", at_once)
    assert f"{message} are more than the limit of 4" in refusal(text)


def test_running_out_of_memory_is_an_input_error(refusal, monkeypatch):
    monkeypatch.setattr(jsontext.json, "loads", lambda *_, **__: bytearray(2**60))
    assert "not enough memory to read this site" in refusal("{}")
