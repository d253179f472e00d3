"""`demo` and `run --virtual`, as processes. They mostly wait, so they all start together."""

import csv
import json
import re
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from beliefmesh.runs import open_run
from beliefmesh.virtual import VirtualBoards
from tests.support.attached import errors
from tests.support.command import cli
from tests.support.virtual import Started, eventually, needs_micropython

EXAMPLES = Path(__file__).parents[3] / "examples"
SITE = "name,x,y\n=1+1,0,0\nKüche 3,1,0.1\nc,0.4,1\nd,1.5,1.2\n"
FAULTS = ("--join", "d@1", "--reboot", "=1+1@2", "--kill", "c@3", "--loss", "0.1")
OPTIONS = {
    "faults": (*FAULTS, "-b", "1", "--weights", "measured"),
    "temperatures": ("--app", EXAMPLES / "temperatures.py", "--loss", "0.1"),
    "rotating": ("--app", EXAMPLES / "rotating_centers.py", "--duration", "12"),
    "jammed": ("--jam", "c@3+10", "--loss", "0.05", "--burst", "0.1", "--tx-power", "8.5"),
    "interrupted": ("--duration", "1000"),
}


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    (folder / "site.csv").write_text(SITE, encoding="utf-8")
    runs = {"demo": Started(folder / "demo", "demo")}
    for name, options in OPTIONS.items():
        site = (folder / "site.csv", "--radius", "3")
        runs[name] = Started(folder / name, "run", *site, "--virtual", *options)
    yield runs
    for run in runs.values():
        run.close()


@needs_micropython
def test_ctrl_c_ends_the_boards_and_keeps_whole_logs(started):
    run = started["interrupted"]
    logs = run.out / "logs"
    eventually(lambda: sum(b" tx " in log.read_bytes() for log in logs.glob("*.log")) == 4)
    run.process.send_signal(signal.SIGINT)
    assert run.wait() is None
    assert run.process.returncode == 130
    assert f"the logs so far are in {run.out}" in run.errors
    for log in logs.iterdir():
        assert b" stat " in log.read_bytes().splitlines()[-2]
    assert cli("verify", run.out)[0] in (0, 1)


@needs_micropython
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_other_signals_end_an_install_in_order(tmp_path, name):
    if signal.getsignal(signal.Signals[name]) == signal.SIG_IGN:
        pytest.skip("the tests run under nohup")
    (tmp_path / "site.csv").write_text("a 0 0\n")
    with closing(Started(tmp_path, "run", tmp_path / "site.csv", "--virtual")) as run:
        eventually(lambda: any(run.temporary.glob("*/flash0/lib")))
        run.process.send_signal(signal.Signals[name])
        assert run.wait() is None
    assert run.process.returncode == 130


@needs_micropython
def test_losing_all_virtual_boards_is_one_error_and_keeps_the_logs(tmp_path, monkeypatch):
    made, log = [], tmp_path / "run/logs/a.log"

    def remembered(specs, channel):
        made.append(VirtualBoards(specs, channel=channel, paced=False))
        return made[0]

    def kill_hub():
        eventually(lambda: log.exists() and b" tx " in log.read_bytes())
        made[0]._hub.kill()

    monkeypatch.setattr("beliefmesh.boards.testbed.virtual.VirtualBoards", remembered)
    (tmp_path / "site.csv").write_text("a 0 0\n")
    with ThreadPoolExecutor() as hands:
        hands.submit(kill_hub)
        status, _, err = cli("run", tmp_path / "site.csv", "--virtual", "--out", tmp_path / "run")
    assert status == 2
    assert errors(err) == ["error: the process behind the virtual boards has ended"]
    assert "the logs so far are in" in err
    assert not made[0].folder.exists()


@needs_micropython
def test_the_demo_passes_on_micropython_and_replays(started):
    run = started["demo"]
    result = run.wait()
    assert (run.process.returncode, result["verdict"], len(result["nodes"])) == (0, "pass", 12)
    assert json.loads((run.out / "run.json").read_text())["kind"] == "virtual"
    assert cli("replay", run.out)[0] == 0


@needs_micropython
def test_virtual_boards_join_reboot_and_die_and_the_rest_heal(started):
    result = started["faults"].wait()
    assert (result["verdict"], result["nodes"]) == ("pass", ["=1+1", "Küche 3", "d"])
    assert result["healed_s"] > 0
    assert result["links_found"] == 1
    run = open_run(started["faults"].out)
    assert [boot.counter for boot in run.histories["=1+1"].boots] == [1, 2]
    assert run.histories["d"].boots[0].start_s >= 1
    assert [fault.kind for fault in run.faults] == ["join", "reboot", "kill"]


@needs_micropython
def test_temperatures_reach_the_centers_and_the_csv(started):
    result = started["temperatures"].wait()
    assert result["verdict"] == "pass"
    run = open_run(started["temperatures"].out)
    with (started["temperatures"].out / "readings.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert all(20 <= float(row["text"]) <= 22 for row in rows)
    arrived = Counter(row["sender"].removeprefix("'") for row in rows)
    for name, center in result["centers"]["assignment"].items():
        sent = len(list(run.records(name, {"send"})))
        failed = sum("was lost" in text for _, text in run.histories[name].notes())
        assert 0 < sent - failed - 1 <= arrived[name] <= sent
        notes = [text for _, text in run.histories[center].notes()]
        assert any(re.fullmatch(r"average 2[012]\.\d\d of \d nodes", text) for text in notes)


@needs_micropython
def test_centers_rotate_as_their_batteries_drain(started):
    started["rotating"].wait()
    run = open_run(started["rotating"].out)
    first, ever = set(), set()
    for name, history in run.histories.items():
        roles = [hold.center == run.macs[name] for _, hold in history.holds() if hold.center]
        first |= {name} if roles[0] else set()
        ever |= {name} if any(roles) else set()
        assert not history.notes()
    assert first < ever


@pytest.mark.parametrize("example", ["temperatures.py", "rotating_centers.py"])
def test_an_example_has_under_40_lines(example):
    assert len((EXAMPLES / example).read_text().splitlines()) < 40


def test_without_an_interpreter_the_demo_simulates_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("beliefmesh.virtual.find_interpreter", lambda: None)
    monkeypatch.setattr("beliefmesh.virtual.boards.find_interpreter", lambda: None)
    status, out, err = cli("demo", "--out", tmp_path)
    assert (status, out.split()[0]) == (0, "PASS")
    assert "uses the simulator" in err and "apt install micropython" in err
    status, _, err = cli("run", tmp_path, "--virtual")
    assert status == 2
    assert "use `beliefmesh simulate`" in err and "apt install micropython" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--virtual"], "--virtual needs a SITE"),
        (["--radius", "0"], "--radius needs a SITE"),
        (["--weights", "given"], "--weights given needs a SITE"),
        (["SITE", "--virtual", "--port", "x"], "--virtual and --port exclude each other"),
        (["SITE", "--play-trace", "2"], "--play-trace needs --virtual"),
        (["SITE", "--virtual", "--kill", "z@1"], "no node of that name"),
        (["SITE", "--virtual", "--app", "absent.py"], "absent.py: No such file"),
        (["BIG", "--virtual"], "at most 150 virtual boards"),
    ],
)
def test_bad_options_are_refused_before_any_board_is_touched(tmp_path, arguments, message):
    (tmp_path / "SITE").write_text(SITE, encoding="utf-8")
    (tmp_path / "BIG").write_text("".join(f"n{n} {n} 0\n" for n in range(151)))
    status, out, err = cli("run", *(tmp_path / a if a.isupper() else a for a in arguments))
    assert (status, out) == (2, "")
    assert message in err


@needs_micropython
def test_a_jammed_board_is_cut_off_both_ways_and_taken_back(started):
    result = started["jammed"].wait()
    run = open_run(started["jammed"].out)
    assert result["verdict"] == "pass" and result["healed_s"] > 0
    assert (run.scenario.burst, run.scenario.tx_power, str(*run.jams)) == (0.1, 8.5, "c@3+10")
    for name in ("c", "d"):
        held = run.histories[name].boots[0]
        changes = [(held.at_s(ms), hold) for ms, hold in held.holds]
        links = [hold.links for at_s, hold in changes if at_s < 12.5][-1]
        assert not links if name == "c" else run.macs["c"] not in links
    assert b'"tx_power":8.5' in (started["jammed"].out / "logs/c.log").read_bytes()
