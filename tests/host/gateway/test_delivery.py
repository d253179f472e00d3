"""The result's `delivery` and readings.csv of a simulated run."""

import json
from collections import Counter

import pytest

import beliefmesh
from beliefmesh.logs import packets
from beliefmesh.simulator.recording import Recording
from tests.support.command import cli
from tests.support.recorded import readings
from tools.sites import line_site

LINE = line_site([9, 8, 7, 6])


@pytest.mark.parametrize("duration", [None, 20])
def test_each_reading_has_one_row_and_verify_gives_the_same_delivery(tmp_path, duration):
    result = beliefmesh.simulate(
        LINE, b=2, gateway="a", publish_every=0.5, loss=0.1, duration=duration, out=tmp_path
    )
    rows, delivery = readings(tmp_path), result.delivery
    assert (result.verdict, result.warnings) == ("pass", [])
    assert delivery.published == delivery.arrived == len(rows) > 30
    assert (delivery.lost, delivery.twice) == (0, 0) and 0 < delivery.latency_s < 1
    for hops, name in enumerate("abcde"):
        own = [row for row in rows if row["sender"] == name]
        assert [int(row["text"].split()[1]) for row in own] == [*range(1, len(own) + 1)] != []
        assert {(row["receiver"], row["hops"]) for row in own} == {("a", str(hops))}
    assert json.loads(cli("verify", tmp_path, "--json")[1]) == json.loads(result.to_json())
    assert f"delivery {len(rows)} of {len(rows)} readings arrived" in cli("verify", tmp_path)[1]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "next hop <b>4</b>" in page and "gateway <b>1</b>" in page and "Readings lost" in page


def test_what_a_dead_relay_held_is_counted_though_no_later_number_shows_it(tmp_path):
    with beliefmesh.start_simulation(LINE, b=2, gateway="a", publish_every=1, out=tmp_path) as net:
        net.run_until(10)
        net.pull_cable(0, 8)
        net.run_until(17)
        net.fault("kill", "b")
        net.run_until(30)
    accepted = Counter({name: len(net.traffic.accepted(n)) for n, name in enumerate("abcde")})
    missing = accepted - Counter(row["sender"] for row in readings(tmp_path))
    result = beliefmesh.verify(tmp_path)
    assert (result.delivery.published, result.delivery.lost) == (accepted.total(), missing.total())
    assert any(f"e ({missing['e']})" in text for text in result.warnings) and missing["e"]


def test_a_reading_that_comes_under_two_numbers_counts_as_twice(tmp_path, monkeypatch):
    collected = Recording.collected

    def renumbered(self, node, line):
        collected(self, node, line)
        offer = packets.read_line(line)
        if isinstance(offer, packets.Offer) and offer.packet.data.endswith(b"002"):
            copy = offer._replace(packet=offer.packet._replace(number=1000))
            with monkeypatch.context() as patch:
                patch.setattr("beliefmesh.gateway.intake.read_line", lambda _: copy)
                collected(self, node, line)

    monkeypatch.setattr(Recording, "collected", renumbered)
    assert beliefmesh.simulate(LINE, gateway="a", publish_every=1).delivery.twice == 5


def test_a_node_with_no_way_to_the_gateway_is_named():
    result = beliefmesh.simulate(LINE, gateway="a", kill="d@0.001", publish_every=1)
    assert "nothing from e reached a gateway" in result.warnings


def test_without_a_gateway_there_is_no_delivery(tmp_path):
    assert beliefmesh.simulate(LINE, out=tmp_path).delivery is None
    assert not (tmp_path / "readings.csv").exists()


@pytest.mark.parametrize("command", [["simulate"], ["run", "--virtual"]])
def test_a_gateway_that_is_not_in_the_site_is_refused(command):
    status, _, err = cli(*command, "tests/fixtures/networks/line.csv", "--gateway", "z")
    assert status == 2 and "--gateway z" in err


@pytest.mark.parametrize("text", ["[]", "{}", '{"at_s": "x", "nodes": {}, "delivery": {}}', "{"])
def test_a_damaged_status_file_is_named(tmp_path, text):
    beliefmesh.simulate(line_site([1]), gateway="a", out=tmp_path)
    (tmp_path / "status.json").write_text(text)
    status, _, err = cli("verify", tmp_path)
    assert status == 2 and "status.json" in err
