"""`run` on ports. Virtual boards that all hear each other stand for boards on a desk."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from beliefmesh.boards.serial import discovery
from beliefmesh.runs import open_run
from beliefmesh.virtual import BoardSpec
from beliefmesh_node.board import paths
from tests.support.attached import errors, plugged_in, ports
from tests.support.command import cli
from tests.support.rfc2217_server import rfc2217_server
from tests.support.virtual import Started, eventually, needs_micropython, on_flash

pytestmark = needs_micropython

CHAIN = "source,target,weight,cost\na,b,5,1\nb,c,9,1\nc,d,5,1\n"


@pytest.fixture
def chain(tmp_path):
    (tmp_path / "chain.csv").write_text(CHAIN)
    return tmp_path / "chain.csv"


@pytest.fixture(scope="module", autouse=True)
def meanwhile(tmp_path_factory):
    """Two runs that go on while the first test runs. Each has its boards."""
    folder = tmp_path_factory.mktemp("desks")
    (folder / "chain.csv").write_text(CHAIN)
    command = ("run", folder / "chain.csv", "-b", 2)
    with plugged_in(5) as five, plugged_in(4) as four, ExitStack() as stack:
        remote = stack.enter_context(rfc2217_server(five[0].port))
        faults = ("--loss", 0.1, "--reboot", "a@0.5", "--kill", "d@1")
        faulty = Started(folder / "faulty", *command, *ports(remote, *five.ports[1:]), *faults)
        stack.callback(faulty.close)
        short = Started(folder / "short", *command, *ports(*four), "--duration", 4)
        stack.callback(short.close)

        def pull():
            log = short.out / "logs" / "d.log"
            eventually(lambda: log.exists() and log.read_bytes().count(b" tx ") > 5)
            four[3].unplug(battery=True)

        stack.enter_context(ThreadPoolExecutor()).submit(pull)
        yield five, faulty, short


def test_without_a_site_boards_measure_and_the_run_outlives_cables_resets_and_noise(
    tmp_path, monkeypatch
):
    noise = b"\xff\x00@bm 1 5 5 hold - - - - *00000000\r\n"

    def mistreat():
        logs = [tmp_path / "logs" / f"{board.mac.hex('-')}.log" for board in boards]
        eventually(lambda: all(log.exists() and b" tx " in log.read_bytes() for log in logs))
        boards[0].unplug()
        boards[1].unplug(battery=True)
        boards[2].garble(noise)
        boards[3].reset()
        events = tmp_path / "events.jsonl"
        eventually(lambda: events.read_text().count("lost its port") == 2)
        eventually(lambda: logs[2].read_bytes().count(b" tx ") > 15)
        return boards[1].replug(), boards[0].replug()

    with plugged_in(4) as boards, ThreadPoolExecutor() as hands:
        monkeypatch.setattr(discovery, "known_ports", lambda: boards.ports)
        mistreated = hands.submit(mistreat)
        status, out, err = cli("run", "-b", 1, "--json", "--out", tmp_path)
        new_ports = mistreated.result()
    assert status == 0, out + err
    result = json.loads(out)
    a, b, c, d = names = [board.mac.hex(":") for board in boards]
    assert result["nodes"] == names
    assert result["links"]["edges"] == [[a, b], [c, d]]  # on this desk, the nearest hear best
    warnings = "\n".join(result["warnings"])
    assert f"{b} came back on {new_ports[0]}" in warnings
    assert f"{a} came back on {new_ports[1]}" in warnings
    assert f"{d} restarted" in warnings
    run = open_run(tmp_path)
    assert run.histories[b].gaps()
    assert run.histories[c].damaged
    assert noise in (tmp_path / "logs" / f"{c.replace(':', '-')}.log").read_bytes()


def test_the_site_imposes_its_links_and_faults_work_by_console(meanwhile):
    boards, started, _ = meanwhile
    result = started.wait()
    assert (result["verdict"], result["links"]["edges"]) == ("pass", [["a", "b"], ["b", "c"]])
    assert f"({boards[4].mac.hex(':')}) is not needed" in started.errors
    assert "did not answer" not in started.errors
    assert list(boards[4].flash.iterdir()) == []
    history = open_run(started.out).histories["a"]
    assert [boot.cause for boot in history.boots] == ["soft reset"] * 2
    assert history.counters()["ignored"] > 0  # it heard c, which the site keeps from it
    key = on_flash(boards[1], paths.KEY).read_bytes()
    written = b"".join(path.read_bytes() for path in started.out.rglob("*") if path.is_file())
    for spelling in (key, key.hex().encode(), repr(key)[2:-1].encode()):
        assert spelling not in written + started.errors.encode()


def test_a_cable_pulled_in_the_last_seconds_makes_the_run_incomplete(meanwhile):
    *_, started = meanwhile
    result = started.wait()
    assert (started.process.returncode, result["verdict"]) == (1, "incomplete")
    assert result["problems"][0].startswith("d fell silent")
    assert any(warning.startswith("d lost its port") for warning in result["warnings"])


def test_a_board_that_dies_on_its_cable_in_the_last_seconds_is_named(tmp_path):
    log = tmp_path / "logs" / "02-00-00-00-00-01.log"

    def cut_power():
        eventually(lambda: log.exists() and b" hold " in log.read_bytes())
        board.power_off()

    with plugged_in(1) as (board,), ThreadPoolExecutor() as hands:
        hands.submit(cut_power)
        _, _, err = cli("run", *ports(board), "--duration", 3, "--out", tmp_path)
    assert "warning: 02:00:00:00:00:01 did not answer when the run ended" in err


def test_each_board_that_cannot_take_part_is_named(chain):
    with plugged_in([BoardSpec(flash_bytes=65536), *[BoardSpec()] * 3]) as boards:
        status, _, err = cli("run", chain, *ports(*boards.ports[:3]))
        assert status == 2
        assert "too few boards" in err
        assert "none is left for d. Attach 1 more" in err
        status, _, err = cli("run", chain, *ports(*boards), "--out", chain / "run")
        assert status == 2 and "Not a directory" in err
        assert not any(boards[1].flash.iterdir())
        (boards[2].flash / "main.py").write_text("print('mine')")
        status, _, err = cli("run", chain, *ports(*boards))
        assert status == 2
        assert errors(err)[0].startswith(f"error: a ({boards[0].port}): its flash is full")
        assert f"c ({boards[2].port}): it has a main.py that is not" in err


def test_a_fleet_lends_its_names_and_key_and_an_applications_error_is_a_warning(tmp_path):
    fleet, app = tmp_path / "fleet.toml", tmp_path / "app.py"
    app.write_text("async def main(mesh):\n    mesh.sned()\n")
    with plugged_in(2) as boards:
        assert cli("deploy", "--fleet", fleet, *ports(*boards))[0] == 0
        key = on_flash(boards[0], paths.KEY).read_bytes()
        options = ("--fleet", fleet, "--app", app, "--duration", 1, "--out", tmp_path / "run")
        _, _, err = cli("run", *ports(boards[1], boards[0]), *options)
        assert on_flash(boards[0], paths.KEY).read_bytes() == key
    assert f"({boards[1].mac.hex(':')}) runs n2" in err
    assert "was deployed as n1" in err
    assert err.count('failed (File "app.py", line 2, in main: AttributeError') == 1
