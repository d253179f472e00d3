"""`watch` and `run --gateway`, on virtual boards."""

import json
import signal
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import pytest

import beliefmesh
from beliefmesh.boards.fleet.file import load_fleet
from beliefmesh.gateway.broker_address import PASSWORD
from beliefmesh.virtual.air import Desk
from beliefmesh_core import records
from tests.support.attached import errors, plugged_in, ports
from tests.support.command import cli
from tests.support.recorded import readings
from tests.support.virtual import eventually, needs_micropython, start_with

pytestmark = needs_micropython

CHAIN = ["gate", "n1", "n2", "n3", "n4", "n5", "far/#6"]
READINGS = 40
COUNTER = f"""
from beliefmesh_node.app import SendError

async def main(mesh):
    number = 1
    while number <= {READINGS}:
        try:
            await mesh.publish("%s %d" % (mesh.name, number))
            number += 1
        except SendError:
            pass
        await mesh.sleep(0.3)
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("app.py").write_text(COUNTER)


def write_chain(names):
    links = (f"{one},{other},5\n" for one, other in pairwise(names))
    Path("chain.csv").write_text("source,target,weight\n" + "".join(links))


def rows():
    return readings("w") if Path("w/readings.csv").exists() else []


@contextmanager
def watching(*arguments):
    command = [sys.executable, "-m", "beliefmesh", "watch", "--out=w", "--json", *arguments]
    with (
        open("said", "a") as said,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=said) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def test_a_subscriber_gets_every_reading_of_a_chain(mosquitto, monkeypatch):
    """On the way the broker restarts, the cable is pulled, and the watch is killed."""
    monkeypatch.setenv(PASSWORD, mosquitto.password)
    write_chain(CHAIN)
    air = Desk(len(CHAIN))
    air.listeners = [[j for j in heard if abs(i - j) == 1] for i, heard in enumerate(air.listeners)]
    subscriber, by_id = mosquitto.subscribe(), Path("by-id").absolute()
    options = [
        f"--port={by_id}",
        "--mqtt",
        mosquitto.secure_url,
        "--mqtt-ca",
        mosquitto.certificate,
    ]
    with plugged_in(len(CHAIN), channel=air) as boards:
        status, _, err = cli(
            "deploy", "chain.csv", "--gateway=gate", "--app=app.py", *ports(*boards)
        )
        assert status == 0, err
        root, gateway = f"beliefmesh/{load_fleet(Path('fleet.toml')).network}", boards[0]
        by_id.symlink_to(gateway.port)
        with watching(*options):
            eventually(lambda: subscriber.latest(f"{root}/nodes/gate/status").get("boots"))
            boots = subscriber.latest(f"{root}/nodes/gate/status")["boots"]
            eventually(lambda: subscriber.payloads(f"{root}/nodes/far%2F%236/reading"))
            mosquitto.stop()
            gateway.unplug(battery=True)
            eventually(lambda: "lost its port" in Path("said").read_text())
            by_id.unlink()
            by_id.symlink_to(gateway.replug())
            before = len(rows())
            eventually(lambda: "is back" in Path("said").read_text() and len(rows()) > before)
            mosquitto.start()
            eventually(lambda: Path("said").read_text().count("connected to the broker") == 2)
            seen = len(subscriber.payloads(f"{root}/status"))
            eventually(
                lambda: [s for s in subscriber.payloads(f"{root}/status")[seen:] if s["online"]]
            )
        eventually(lambda: subscriber.latest(f"{root}/status") == {"online": False})

        def received():
            readings = (each for each in subscriber.messages if each.topic.endswith("/reading"))
            return {json.loads(each.payload)["text"] for each in readings}

        expected = {f"{name} {number + 1}" for name in CHAIN for number in range(READINGS)}
        with watching(*options) as process:
            eventually(lambda: received() == expected)
            eventually(lambda: subscriber.latest(f"{root}/status").get("verdict") == "pass")
            eventually(Path("w/report.html").exists)
            process.send_signal(signal.SIGTERM)
            result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["nodes"], result["warnings"]) == (0, CHAIN, [])
    assert [result["delivery"][key] for key in ("arrived", "lost", "twice")] == [
        len(expected),
        0,
        0,
    ]
    assert Counter(row["text"] for row in rows()) == Counter(expected)
    assert {(row["sender"], int(row["hops"])) for row in rows()} == set(
        zip(CHAIN, range(7), strict=True)
    )
    assert subscriber.latest(f"{root}/nodes/gate/status")["boots"] == boots
    assert json.loads(cli("verify", "w", "--json")[1]) == result
    for path in filter(Path.is_file, [Path("said"), *Path("w").rglob("*")]):
        assert mosquitto.password.encode() not in path.read_bytes()


def test_a_watch_needs_no_fleet_and_leaves_the_node_running():
    with plugged_in(2) as (gateway, other):
        for board, neighbor, name in ((gateway, other, "gate"), (other, gateway, "[b]x")):
            settings = {"neighbors": {neighbor.mac.hex(): [9, 10]}, "routing": True, "b": 1}
            start_with(board, settings | {"name": name, "gateway": board is gateway}, COUNTER)
        status, _, err = cli("watch", *ports(other), "--out=w")
        assert status == 2 and "this board is no gateway" in errors(err)[0]
        assert not Path("w").exists()
        first = beliefmesh.watch("w", port=gateway.port, duration=7)  # until both have reported
        status, out, _ = cli("watch", *ports(gateway), "--out=w", "--duration=3")
    assert status == 0 and out.splitlines()[2].split()[:2] == ["[b]x", "on"]
    assert len(rows()) > first.delivery.arrived > 0
    for name in ("gate", "[b]x"):  # a restart would count from 1 again
        numbers = sorted(int(row["text"].split()[1]) for row in rows() if row["sender"] == name)
        assert numbers == [*range(1, len(numbers) + 1)] != []


def test_a_folder_with_another_run_and_a_missing_port_are_refused():
    write_chain(CHAIN[:2])
    beliefmesh.simulate("chain.csv", out="other")
    for out, cause in (("other", "holds a run"), ("w", "nowhere")):
        status, _, err = cli("watch", "--port=nowhere", "--out", out)
        assert status == 2 and cause in err


def test_a_run_keeps_the_readings_and_says_what_it_cannot_know(unpaced):
    write_chain(CHAIN[:3])
    options = {"gateway": "gate", "app": "app.py", "kill": "n2@7", "duration": 16}
    result = beliefmesh.run("chain.csv", virtual=True, out="w", **options)
    assert result.verdict == "pass"
    # The kill can fall within a line.
    last = Path("w/logs/n2.log").read_text(encoding="latin-1").rpartition("\n")[2]
    is_torn = records.PREFIX in last and not records.decode(last)
    assert result.warnings == ["the log of n2 has 1 damaged line"] * is_torn + [
        "what n2 published last may be unknown, and is then not counted"
    ]
    assert result.delivery.published == result.delivery.arrived == len(rows())
    assert {(row["sender"], row["hops"]) for row in rows()} == {
        ("gate", "0"),
        ("n1", "1"),
        ("n2", "2"),
    }
    assert beliefmesh.verify("w") == result
