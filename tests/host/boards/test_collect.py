"""The `collect` command, on virtual boards, and the joining of logs."""

import json
from pathlib import Path

import pytest

from beliefmesh.boards.fleet.collect import Collection, joined
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.errors import InputError
from beliefmesh.plan import make_plan
from beliefmesh.runs import RunWriter, open_run
from beliefmesh.scenario import Scenario
from beliefmesh.sites import demo_site
from beliefmesh_core import records
from tests.support.attached import errors, plugged_in, ports
from tests.support.command import cli
from tests.support.virtual import Console, needs_micropython

# A board in the field tells no one what it holds, unless its application does.
TELLTALE = """
import asyncio
async def main(mesh):
    while True:
        print("%d links, %d members" % (len(mesh.links), len(mesh.members)), mesh.center)
        await asyncio.sleep(0.1)
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def log(numbers):
    return "".join(records.encode(1, n, 10 * n, "note", "x") for n in numbers).encode()


@needs_micropython
def test_boards_fetched_one_at_a_time_are_judged_when_all_last_ran():
    Path("site.csv").write_text("source,target,weight,cost\na,b,5,1\nb,c,3,1\na,c,1,9\n")
    Path("app.py").write_text(TELLTALE)
    with plugged_in(3) as (a, b, c):
        assert cli("deploy", "site.csv", "-b", "1", "--app", "app.py", *ports(a, b, c))[0] == 0
        for board, links, members in ((b, 1, 2), (a, 1, 0), (c, 0, 0)):
            with Connection(board.port) as connection:
                Console(connection).wait_for(f"{links} links, {members} members {b.mac}")
        status, out, _ = cli("collect", "--out", "run", *ports(b))
        b.unplug()
        assert status == 0 and "1 of 3 logs; still to fetch: a, c" in out

        status, out, _ = cli("verify", "run", "--json")
        assert (status, json.loads(out)["verdict"]) == (1, "incomplete")

        assert cli("collect", "--out", "run", *ports(a))[0] == 0
        assert not Path("run/result.json").exists()  # it was about fewer logs
        status, out, _ = cli("collect", "--out", "run", *ports(c))
        assert status == 0 and "PASS" in out

        # With no fleet file the boards name themselves. A second visit only adds to a log.
        before = Path("run/logs/a.log").read_bytes()
        Path("fleet.toml").rename("elsewhere.toml")
        assert cli("collect", "--out", "run", *ports(a))[0] == 0
        after = Path("run/logs/a.log").read_bytes()
        assert after.startswith(before) and after.count(b" boot ") == before.count(b" boot ") + 1

    status, out, _ = cli("verify", "run", "--json")
    result, run = json.loads(out), open_run(Path("run"))
    assert (status, result["nodes"]) == (0, ["a", "b", "c"])
    assert result["links"]["edges"] == [["a", "b"]]
    assert result["centers"]["value"] == result["centers"]["optimum"]
    assert run.judged_s == pytest.approx(run.histories["b"].boots[-1].end_s)
    assert run.judged_s < run.end_s
    secret = Path("fleet.key").read_bytes().strip()
    assert not any(secret in path.read_bytes() for path in Path("run").rglob("*.*"))


@needs_micropython
def test_a_stranger_and_a_board_without_a_log_are_named_and_the_rest_fetched():
    lines = ["format = 1", "network = 7", "[boards]"]
    lines += [f'02000000000{n} = {{name = "n{n}", deployed = "0"}}' for n in (1, 2)]
    Path("fleet.toml").write_text("\n".join(lines))
    with plugged_in(3) as (logged, empty, stranger):
        (logged.flash / "beliefmesh/log").mkdir(parents=True)
        (logged.flash / "beliefmesh/log/00000010.log").write_bytes(log(range(300, 400)))
        (logged.flash / "beliefmesh/log/00000009.log").write_bytes(log(range(300)) + b"\xff\0")
        status, _, err = cli("collect", "--out", "run", *ports(logged, empty, stranger))
        no_log, unknown = errors(err)
        assert empty.port in no_log and "no log on its flash" in no_log
        assert stranger.port in unknown and "not in fleet.toml" in unknown
    assert status == 2
    assert Path("run/logs/n1.log").read_bytes() == log(range(300)) + b"\xff\0" + log(
        range(300, 400)
    )
    assert Collection(Path("run")).missing() == ["n2"]


@pytest.mark.parametrize(
    ("earlier", "later", "both"),
    [
        (log(range(3)), log(range(3)), log(range(3))),
        (log(range(3)), log(range(1, 5)), log(range(5))),
        (log(range(3)) + b"@bm 1 3", log(range(5)), log(range(5))),
        (log(range(3)), log(range(7, 9)), log([0, 1, 2, 7, 8])),
    ],
    ids=["same", "wrapped", "torn", "overwritten"],
)
def test_a_second_fetch_loses_and_repeats_nothing(earlier, later, both):
    assert joined(earlier, later) == both


def test_the_folder_of_another_run_is_left_alone():
    plan = make_plan(demo_site(), Scenario())
    RunWriter(Path("run"), plan, plan.macs, "simulated")
    with pytest.raises(InputError, match="not collected"):
        Collection(Path("run"))
