"""The logic of a watch, on simulated networks."""

import logging
from collections import Counter

import pytest

import beliefmesh
from beliefmesh.gateway import chronicle, table
from beliefmesh.gateway.store import Store
from beliefmesh.logs.packets import ROLL_CALL, Packet
from beliefmesh.runs.readings import Readings
from beliefmesh_core.packets import READING
from tests.support.command import cli
from tests.support.recorded import readings
from tools.sites import grid_site, line_site
from tools.watching import Logged, Watched, chosen

LINE = line_site([9, 8, 7, 6])


@pytest.fixture
def watched(tmp_path):
    def start(site=LINE, **options):
        gateway = site.instance.names[0]
        started.append(Watched(tmp_path, site, gateway=gateway, log="sparse", **options))
        started[0].run_until(20.5)
        return started[0]

    started = []
    yield start
    started[0].close()


def unordered(pairs):
    return set(map(frozenset, pairs))


def assert_knows_what_the_nodes_hold(net):
    result = net.verdict()
    assert set(result.nodes) == set(net.running())
    assert unordered(result.links.edges) == unordered(net.links())
    assert unordered(result.links.bridges) == unordered(net.bridges())
    assert result.centers.assignment == net.centers()
    assert result.links.valid and result.centers.valid
    return result


def assert_has_each_reading_once(net):
    net.drain(10)
    rows = Counter((row["sender"], int(row["text"].split()[1])) for row in readings(net.folder))
    names = enumerate(net.plan.names)
    accepted = Counter((name, each) for node, name in names for each in net.traffic.accepted(node))
    assert rows == accepted
    delivery = net.watcher.status.delivery
    assert (delivery.published, delivery.arrived, delivery.lost) == (len(rows), len(rows), 0)


@pytest.mark.parametrize("weights", ["given", "measured"])
def test_a_death_is_known_from_the_neighbors(watched, weights, caplog):
    net = watched(grid_site(3), weights=weights, loss=0.1)
    assert_knows_what_the_nodes_hold(net)
    net.fault("kill", "4")
    net.run_for(19)
    result = assert_knows_what_the_nodes_hold(net)
    assert any(text.startswith("4 is gone") for text in result.warnings)
    assert "4 is gone" in caplog.text
    assert table.rows(net.watcher.status)[1][:2] == ("4", "gone")
    with caplog.at_level(logging.INFO):
        net.fault("join", "4")
        net.run_for(25)
    assert "4 is back" in caplog.text
    assert_knows_what_the_nodes_hold(net)


def test_after_a_death_it_says_what_the_boards_own_logs_say(tmp_path):
    with Logged(tmp_path, grid_site(3), gateway="0", weights="measured", loss=0.1) as net:
        net.run_until(20.5)
        before = net.verdict()
        net.fault("kill", "4")
        net.run_for(19)
        seen, own = net.verdict(), net.verdict_of_the_logs()
    assert chosen(seen) == chosen(own) != chosen(before)
    assert (seen.verdict, seen.links.gap) == (own.verdict, pytest.approx(own.links.gap))


@pytest.mark.parametrize(("age_ms", "is_called"), [(100, True), (8000, False)])
def test_the_roll_is_called_for_a_missing_status_unless_packets_queue(
    watched, monkeypatch, age_ms, is_called
):
    net = watched(grid_site(3), publish_every=1)
    take, typed = net.watcher.take, []

    def without_statuses_of_1(gateway, packet, *times):
        if packet.kind == READING:
            take(gateway, packet._replace(age_ms=age_ms), *times)
        elif packet.origin != net.plan.macs[1]:
            take(gateway, packet, *times)

    monkeypatch.setattr(net.watcher, "take", without_statuses_of_1)
    monkeypatch.setattr(net, "type", lambda _, keys: typed.append(keys))
    net.fault("kill", "4")
    net.run_for(45)
    assert (ROLL_CALL in typed) == is_called


def test_a_change_on_its_way_never_fails_the_site(watched):
    net = watched(grid_site(3), tolerance=0.9)
    net.fault("kill", "4")
    verdicts = []
    for _ in range(18):
        net.run_for(1)
        verdicts.append(net.verdict().verdict)
    assert set(verdicts) == {"pass", "incomplete"} and verdicts[-1] == "pass"


def test_verify_and_report_take_the_folder(watched):
    net = watched(publish_every=2)
    result = net.verdict()
    assert result.verdict == "pass" and result.warnings == []
    assert beliefmesh.verify(net.folder) == result
    assert cli("report", net.folder)[0] == 0
    assert "next hop <b>4</b>" in (net.folder / "report.html").read_text(encoding="utf-8")
    status, _, err = cli("replay", net.folder)
    assert status == 2 and "nothing to replay" in err
    status, _, err = cli(
        "simulate", "examples/sites/office.csv", "--out", net.folder, "--overwrite"
    )
    assert status == 2 and "holds a watch" in err


def test_nodes_behind_a_dead_one_are_named_as_silent(watched, caplog):
    net = watched()
    net.fault("kill", "c")
    net.run_for(160)
    result = net.verdict(with_report=True)
    states = {name: node.state for name, node in net.watcher.status.nodes.items()}
    assert states == {"a": "on", "b": "on", "c": "gone", "d": "silent", "e": "silent"}
    assert result.verdict == "incomplete"
    assert {text.split(" at ")[0] for text in result.problems} >= {"d fell silent", "e fell silent"}
    assert "e is silent" in caplog.text


def test_a_pulled_cable_and_restarts_lose_and_repeat_nothing(watched):
    net = watched(publish_every=0.5, loss=0.1)
    net.pull_cable(0, 10)
    for _ in range(12):
        net.run_for(1.37)
        net.restart_watch()
    assert_has_each_reading_once(net)
    assert_knows_what_the_nodes_hold(net)


@pytest.mark.parametrize("kept", [0.0, 0.5, 1.0])
def test_a_crash_while_rows_are_written_leaves_each_once(watched, monkeypatch, kept):
    net = watched(publish_every=0.5)
    append = Readings._append

    def crash(self, rows, durably):
        append(self, rows[: int(kept * len(rows))], durably)
        raise SystemError

    net.run_for(0.45)
    with monkeypatch.context() as patch, pytest.raises(SystemError):
        patch.setattr(Readings, "_append", crash)
        net.watcher.review(net.now, 0.0)
    net.restart_watch()
    assert_has_each_reading_once(net)


def test_readings_wait_while_the_sheet_cannot_be_written(watched, caplog):
    net = watched(publish_every=1)
    sheet = net.folder / "readings.csv"
    aside = sheet.rename(net.folder / "aside.csv")
    sheet.mkdir()
    net.run_for(5)
    assert "readings wait until it is back" in caplog.text
    sheet.rmdir()
    aside.rename(sheet)
    assert_has_each_reading_once(net)


def test_what_a_restarted_relay_held_is_counted_for_each_living_node(watched):
    net = watched(publish_every=1)
    net.pull_cable(0, 10)
    net.run_for(9)
    net.traffic.until_s = net.now  # so that only a status can show the last losses
    net.run_for(0.5)
    net.fault("reboot", "b")
    net.run_for(100)
    lost = Counter(net.plan.names[node] for node, _ in net.lost())
    assert lost["e"]
    for name in "acde":
        assert net.watcher.status.nodes[name].delivery.lost == lost[name]


@pytest.mark.parametrize(("bound", "value"), [("MOST_BYTES", 3000), ("LONGEST_S", 30)])
def test_the_logs_stay_within_their_bound(watched, monkeypatch, bound, value):
    monkeypatch.setattr(chronicle, bound, value)
    net = watched()
    sizes = []
    for name in "bcde" * 2:
        net.fault("reboot", name)
        net.run_for(20)
        assert_knows_what_the_nodes_hold(net)
        sizes.append(sum(log.stat().st_size for log in net.folder.glob("logs/*")))
    assert max(sizes) < 7000 and sizes != sorted(sizes)


def test_a_reading_waits_for_its_senders_name_until_the_watch_ends(watched):
    net = watched()
    net.watcher.take(net.plan.macs[0], Packet(bytes(range(10)), 1, READING, 1, 0, b"x"), net.now, 0)
    net.run_for(30)
    sheet = net.folder / "readings.csv"
    assert len(sheet.read_text().splitlines()) == 1
    net.watcher.review(net.now, 0.0, last=True)
    assert sheet.read_text().splitlines()[1].split(",")[1:4] == ["a", "00:01:02:03:04:05", "x"]


def test_one_watch_at_a_time_has_a_folder(watched):
    with pytest.raises(beliefmesh.InputError, match="another watch is using it"):
        Store(watched().store.path)
