"""The orchard example on virtual boards, whose interpreter starts anew at each wake."""

import re
from pathlib import Path

import pytest

import beliefmesh
from beliefmesh.boards.serial.connection import Connection
from beliefmesh.runs import open_run
from tests.support.attached import errors, plugged_in, ports
from tests.support.command import cli
from tests.support.recorded import readings
from tests.support.sitefiles import EXAMPLES
from tests.support.virtual import Console, eventually, needs_micropython

pytestmark = needs_micropython

GAUGE_PIN = 4
PAIR = "source,target,weight,cost\nshed,pear,5,1\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def example(every_s):
    source = (EXAMPLES.parent / "orchard.py").read_text()
    assert "EVERY_S = 300\n" in source
    Path("app.py").write_text(source.replace("EVERY_S = 300\n", f"EVERY_S = {every_s}\n"))
    return "app.py"


def test_every_sensor_gets_a_reading_to_the_shed_at_each_wake(testbed, unpaced):
    trial = testbed.run(
        EXAMPLES / "orchard.csv",
        radius=28,
        column=["battery=battery"],
        gateway=["shed"],
        app=example(every_s=3),
        loss=0.1,
        duration=34,
    )
    result, run = trial.result, open_run(trial.folder)
    assert (result.verdict, result.warnings, trial.errors) == ("pass", [], [])
    assert (result.delivery.lost, result.delivery.twice) == (0, 0)
    assert len(run.batteries) == 8
    for name in run.batteries:
        readings = [each.data for each in trial.published if each.sender == name]
        assert all(re.fullmatch(rb"moisture=\d\d\.\d tips=0", data) for data in readings)
        wakes = result.energy[name].wakes
        assert wakes >= 3 and wakes <= len(readings) <= wakes + 2
        # The ROM speaks at each start of the interpreter, and none of them is a boot.
        assert run.log_paths[name][0].read_bytes().count(b"rst:0x5") >= wakes
        assert len(run.histories[name].boots) == 1
        assert 42 / 3.7 < result.energy[name].mean_ma < 30


def test_in_the_field_a_pin_wakes_a_sensor_that_remembers_and_writes_no_flash():
    Path("pair.csv").write_text(PAIR)
    roles = "--gateway=shed", "--battery=pear", "--app", example(every_s=3600)
    with plugged_in(2) as (shed, pear):
        status, _, err = cli("deploy", "pair.csv", *roles, *ports(shed, pear))
        assert status == 0, err
        eventually(lambda: pear.asleep)
        writes = pear.flash_writes
        with Connection(pear.port) as line:
            console = Console(line)
            for tips in (1, 2, 3):
                pear.drive(GAUGE_PIN, 0)
                pear.drive(GAUGE_PIN, None)
                eventually(lambda tips=tips: pear.asleep and len(console.fields("sleep")) == tips)
        assert (pear.wakes, pear.flash_writes) == (3, writes)

        seen = beliefmesh.watch("watched", port=[shed.port], duration=12, sleep_ma=2)
        tips = [row["text"].split()[1] for row in readings("watched") if row["sender"] == "pear"]
        assert tips[-3:] == ["tips=1", "tips=2", "tips=3"]
        assert (seen.verdict, seen.centers.assignment["pear"]) == ("pass", "shed")
        assert ">asleep<" in Path("watched/report.html").read_text(encoding="utf-8")

        # Its center's log is enough for a verdict, so the sensor may stay on its tree.
        status, out, err = cli("collect", "--out=run", *ports(shed))
        assert status == 0 and "PASS     2 nodes" in out, out + err
        pear.reset()
        status, out, err = cli("collect", "--out=run", *ports(pear))
        assert status == 0 and "PASS     2 nodes" in out, out + err
        assert "gap" not in err


def test_deploy_sees_an_application_fail_on_a_battery_node():
    Path("pair.csv").write_text(PAIR)
    Path("app.py").write_text("async def main(mesh):\n  if mesh.on_battery: await mesh.sleep(0)\n")
    with plugged_in(2) as boards:
        status, _, err = cli(
            "deploy", "pair.csv", "--battery=pear", "--app=app.py", *ports(*boards)
        )
    (error,) = errors(err)
    assert status == 2 and "pear" in error and "ValueError: a sleep lasts over 0" in error


def test_on_a_desk_a_sensor_is_killed_at_its_next_wake_and_can_join_again():
    Path("pair.csv").write_text(PAIR)
    with plugged_in(2) as (shed, pear):
        result = beliefmesh.run(
            "pair.csv",
            port=[shed.port, pear.port],
            gateway=["shed"],
            battery=["pear"],
            app=example(every_s=1),
            reboot=["pear@11"],
            kill=["pear@12"],
            join=["pear@17"],
            duration=28,
            out="run",
        )
    (skipped,) = [text for text in result.warnings if "--reboot" in text]
    assert skipped == "--reboot pear@11 was skipped: it sleeps, and its port cannot reset it"
    assert (result.verdict, result.centers.assignment["pear"]) == ("pass", "shed")
    first, second = open_run(Path("run")).histories["pear"].boots
    assert first.sleeps and first.end_s < 16 and second.sleeps
