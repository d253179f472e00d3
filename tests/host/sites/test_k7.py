import gzip

import pytest

from beliefmesh.sites import Reception, load_site
from tests.support.sitefiles import CASES, receptions

HEAD = '{"channels": [20, 11], "node_count": 3}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
# Node 1 sends three bursts on channel 20. Node 10 stamps the first late, and misses the second.
ROWS = """\
2025-03-31T12:00:00.0,1,2,11,-50,1,100
2025-03-31T12:00:10.0,1,2,20,-60,1,100
2025-03-31T12:00:18.0,1,10,20,-80,0.6,100
2025-03-31T12:00:30.0,2,1,20,-61,0.9,100
2025-03-31T13:00:10.0,1,2,20,-60,1,100
2025-03-31T14:00:10.0,1,10,20,-88,0.2,100
2025-03-31T14:00:11.0,1,2,20,-60,1,100
"""
TRACE = HEAD + ROWS


def test_a_missing_report_is_a_round_with_nothing_delivered(load):
    trace = load(TRACE).trace
    assert trace.mean[0, 1] == Reception(-60, 1)
    assert trace.mean[0, 2].delivery == pytest.approx(0.8 / 3)
    assert trace.mean[0, 2].rssi == pytest.approx(-82)
    samples = [(time, sample.delivery) for time, sample in trace.samples[0, 2]]
    assert samples == [(10, 0.6), (3610, 0), (7210, 0.2)]


def test_only_pairs_heard_both_ways_are_links(load):
    instance = load(TRACE).instance
    assert instance.names == ("1", "2", "10")
    assert instance.edges.tolist() == [[0, 1]]
    assert (instance.weights, instance.costs, instance.center_costs) == (None, None, None)


def test_channels(load, refusal):
    assert "Using --trace-channel 20; the trace also has 11" in load(TRACE).notes
    other = load(TRACE, trace_channel=11)
    assert other.trace.mean == {(0, 1): Reception(-50, 1)}
    assert other.instance.names == ("1", "2", "10")
    assert refusal(TRACE, trace_channel=5).endswith("has no channel 5, only 11, 20")


@pytest.mark.parametrize("cell", ["", "[11;20]", '"[11, 20]"'])
def test_a_row_can_stand_for_several_channels(load, cell):
    text = TRACE + f"2025-03-31 12:00:40,10,1,{cell},-70,0.5,100"
    for channel in (11, 20):
        assert load(text, trace_channel=channel).trace.mean[2, 0] == Reception(-70, 0.5)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TRACE.encode()),
        TRACE.replace("\n", "\r\n").encode("utf-16"),
        HEAD + "".join(reversed(ROWS.splitlines(keepends=True))),
        TRACE.replace("T13:00:10.0", " 15:00:10+02:00").replace(",10,", ",10.0,"),
        TRACE + "2025-03-31T13:00:10.0,1,10,20,,0,100\n2025-03-31T12:00:30.0,2,10,20,nan,0,100",
        TRACE + ROWS,
    ],
    ids=["gzip", "windows", "unsorted", "pandas", "explicit zeros", "repeated"],
)
def test_each_form_gives_the_same_trace(load, content):
    assert load(content).trace == load(TRACE).trace


def test_a_wrong_node_count_gets_a_warning(load):
    assert "counts 4 nodes, but the rows name 3" in load(TRACE.replace(": 3", ": 4")).warnings[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2025-03-31,1,2,20,-60,95,100", "pdr '95' is not between 0 and 1"),
        ("2025-03-31,1,2,20,60,1,100", "mean_rssi '60' is not between -200 and 30"),
        ("2025-03-31,1,2,20,,1,100", "mean_rssi is missing"),
        ("2025-03-31,1,2,all,-60,1,100", "'all' is not a channel"),
        ("03/04/2025,1,2,20,-60,1,100", "datetime '03/04/2025' is not of the form"),
        ("2025-03-31,1,2,20,-60,0.", "6 cells, but 7 columns"),
    ],
)
def test_a_bad_row_is_named(refusal, row, message):
    assert f"site.dat, line 10: {message}" in refusal(TRACE + row)


def test_a_missing_column_is_named(refusal):
    assert "line 2: a trace needs one 'pdr' column" in refusal(TRACE.replace("pdr", "prr"))


def test_a_links_table_with_a_traces_columns_is_not_one(load):
    site = load("datetime,src,dst,pdr,weight\n2025-03-31,a,b,0.5,3")
    assert (site.trace, site.instance.weights.tolist()) == (None, [3])


@pytest.mark.parametrize(
    ("file", "warning"),
    [("k7-self-row.k7", "'3' hears itself"), ("k7-empty-src.k7", "src is missing")],
)
def test_a_row_that_is_not_between_two_nodes_is_skipped(file, warning):
    site = load_site(CASES / file)
    assert (site.instance.names, len(site.instance.edges)) == (("1", "2", "3"), 2)
    assert site.warnings == (f"{CASES / file}, line 7: {warning}, so the row is skipped",)


def test_other_headers_and_incomplete_rows_take_an_option(load, refusal):
    renamed = TRACE.replace("pdr", "prr").replace("src,dst", "from,to")
    column = ["pdr=prr", "source=from", "target=to"]
    assert load(renamed, column=column).trace == load(TRACE).trace
    assert "give --column delivery=NAME" in refusal(TRACE.replace("pdr", "prr"))
    assert "is a trace, whose roles are" in refusal(TRACE, column=["x=pdr"])
    gap = TRACE + "2025-03-31,1,2,20,,1,100"
    assert "--skip-incomplete" in refusal(gap)
    assert load(gap, skip_incomplete=True).trace == load(TRACE).trace


def test_a_trace_with_no_usable_link_says_so():
    (warning,) = load_site(CASES / "k7-no-usable-link.k7").warnings
    assert "no pair is good enough to link" in warning


HEALTH = (CASES / "k7-health-reports.k7").read_text()


@pytest.mark.parametrize(
    ("trace_type", "warnings"),
    [("NEIGHBOR_HEALTH_REPORTS", 0), ("SOL_TYPE_DUST_NOTIF_HRNEIGHBORS", 0), ("", 1)],
)
def test_health_reports_leave_out_what_they_did_not_measure(load, trace_type, warnings):
    site = load(HEALTH.replace("NEIGHBOR_HEALTH_REPORTS", trace_type))
    assert list(receptions(site).values()) == [(-55, 0.98)] * 6
    assert (len(site.instance.edges), len(site.warnings)) == (3, warnings)


def test_a_health_report_stands_for_both_directions(load):
    rows = ["08:00,1,2,,-60,0.9,61", "09:00,1,3,,-70,1,75", "10:00,2,1,,-70,0.6,80"]
    site = load(HEAD + "\n".join(f"2025-03-31 {row}" for row in rows))
    assert "the number of frames differs" in site.warnings[0]
    assert receptions(site)["1", "2"] == receptions(site)["2", "1"] == (-64, 0.75)
    assert site.trace.samples[2, 0] == [(3600, Reception(-70, 1))]


def test_bursts_stay_bursts(load):
    stated = load(HEALTH.replace("NEIGHBOR_HEALTH_REPORTS", "bursts"))
    assert receptions(stated)["0", "2"] == (-55, 0.049)
    no_channels = load(HEAD + ROWS.partition("\n")[2].replace(",20,", ",,"))
    assert receptions(no_channels) == receptions(load(TRACE))
