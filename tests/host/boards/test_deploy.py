"""The `deploy` command, on virtual boards."""

import errno
import json
import os
import stat
from pathlib import Path

import pytest
import serial

from beliefmesh.boards.fleet.file import load_fleet
from beliefmesh.virtual import BoardSpec
from tests.support.attached import errors, plugged_in, ports
from tests.support.command import cli
from tests.support.virtual import needs_micropython

DEAF_LOOP = "import micropython, time\nmicropython.kbd_intr(-1)\nwhile True: time.sleep(1)\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def settings(board):
    return json.loads((board.flash / "beliefmesh/settings.json").read_bytes())


def key(board):
    return (board.flash / "beliefmesh/key").read_bytes()


@needs_micropython
def test_a_fleet_is_deployed_a_board_at_a_time():
    Path("app.py").write_text("async def main(mesh):\n    pass\n")
    with plugged_in(2) as (one, two):
        first = cli("deploy", "--app", "app.py", "--connect", "--channel", "6", *ports(one))
        second = cli("deploy", *ports(two))
        assert (first[0], second[0]) == (0, 0)
        assert "2 of 2 boards up to date" in second[1]
        assert settings(two) == settings(one) | {"name": "n2"}
        expected = {"connect": True, "app": True, "channel": 6, "log": "sparse", "log_to": "flash"}
        assert expected.items() <= settings(two).items() and "neighbors" not in settings(two)
        assert (two.flash / "beliefmesh/app.py").read_text() == Path("app.py").read_text()
        secret = Path("fleet.key").read_text().strip()
        assert key(one).hex() == key(two).hex() == secret
        assert stat.S_IMODE(os.stat("fleet.key").st_mode) == 0o600
        assert secret not in "".join([*first[1:], *second[1:], Path("fleet.toml").read_text()])

        one.unplug()
        one.replug()  # under another name
        status, out, err = cli("deploy", "--new-key", *ports(one))
        assert status == 0
        assert out.splitlines()[1].split()[:2] == ["n1", one.port]
        assert key(one).hex() == Path("fleet.key").read_text().strip() != secret
        assert "still to deploy: n2" in err
        assert "another fleet" not in first[2] + second[2] + err

        Path("other.toml").write_text(f"format = 1\nnetwork = {settings(two)['network'] ^ 1}")
        Path("app.py").write_text("import sensor\nasync def main(mesh):\n    pass\n")
        status, out, err = cli("deploy", "--fleet", "other.toml", "--app", "app.py", *ports(two))
        assert "was n2 of another fleet" in err
        assert status == 2 and "0 of 1 board up to date" in out
        assert "its application does not (ImportError: no module named 'sensor')" in err


@needs_micropython
def test_too_few_boards_for_a_site_are_noted_until_the_rest_come():
    Path("pair.csv").write_text("name,x,y\nKüche 3,0,0\n=1+1,2,0\n", encoding="utf-8")
    with plugged_in(2) as (one, two):
        status, _, err = cli("deploy", "pair.csv", "--radius", "3", *ports(one))
        assert status == 2
        assert "too few boards" in err and "no board yet for =1+1" in err and "Attach" in err
        assert not any(one.flash.iterdir())

        status, _, err = cli("deploy", *ports(two))
        assert status == 0 and "still to deploy: Küche 3" in err
        assert settings(two)["name"] == "=1+1"
        assert list(settings(two)["neighbors"]) == [one.mac.hex()]


@needs_micropython
def test_each_fault_names_its_board_and_the_next_step_while_the_rest_go_on(monkeypatch):
    specs = [BoardSpec()] * 6 + [BoardSpec(micropython=False), BoardSpec(flash_bytes=64 << 10)]
    with plugged_in(specs) as desk, serial.Serial(desk[1].port, exclusive=True):
        good, busy, forbidden, stuck, foreign, broken, blank, full = desk
        (good.flash / "notes.txt").write_text("mine")
        (stuck.flash / "main.py").write_text(DEAF_LOOP)
        stuck.reset()
        (foreign.flash / "main.py").write_text("print('mine')")
        (broken.flash / "beliefmesh_node").mkdir()  # a stray copy, which hides the one in /lib
        (broken.flash / "beliefmesh_node/__init__.py").write_text("raise ValueError('stray')")
        real_open, forbidden_port = os.open, forbidden.port

        def guarded_open(path, *arguments, **options):  # file modes do not stop root
            if path == forbidden_port:
                raise PermissionError(errno.EACCES, "Permission denied")
            return real_open(path, *arguments, **options)

        monkeypatch.setattr(os, "open", guarded_open)
        status, out, err = cli("deploy", *ports(*desk))
        advice = {
            busy: "busy. Close the program",
            forbidden: "no permission to open the port. Join the group",
            stuck: "press its reset button",
            foreign: "--replace-main",
            broken: "does not start (ValueError: stray). Run `beliefmesh selftest`",
            blank: "there is no MicroPython on it. Write an image with `beliefmesh flash`",
            full: "flash is full",
        }
        assert status == 2 and len(errors(err)) == len(advice)
        for board, words in advice.items():
            assert any(board.port in line and words in line for line in errors(err)), words
        assert good.port in out and (good.flash / "notes.txt").read_text() == "mine"
        assert (foreign.flash / "main.py").read_text() == "print('mine')"
    members = load_fleet(Path("fleet.toml")).boards
    assert [mac for mac, member in members.items() if member.deployed] == [good.mac]


@needs_micropython
def test_a_silent_port_does_not_shift_the_names_of_a_site():
    Path("pair.csv").write_text("source,target,weight\na,b,1\n")
    with plugged_in(1) as (second,):
        status, _, err = cli("deploy", "pair.csv", *ports("gone", second))
    assert status == 2 and "gone: no such port" in err
    assert not Path("fleet.toml").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-b", "0"], "-b 0"),
        (["--channel", "15"], "--channel 15"),
        (["--radius", "3"], "--radius: this needs a SITE"),
        (["--weights", "given"], "come from a site"),
        (["--task", "centers", "--connect"], "--connect"),
        (["--app", "broken.py"], "broken.py: MicroPython cannot compile it"),
        (["nowhere.csv"], "nowhere.csv: no such file"),
        (["--fleet", "broken.py"], "broken.py: not a fleet file"),
    ],
)
def test_bad_input_is_refused_before_any_port_or_file_is_touched(arguments, cause):
    Path("broken.py").write_text("def (")
    status, _, err = cli("deploy", *arguments, *ports("never-opened"))
    assert status == 2
    assert len(errors(err)) == 1 and cause in err
    assert os.listdir() == ["broken.py"]


@needs_micropython
def test_a_power_is_kept_in_the_fleet_and_a_boards_own_comes_first_in_deploy_and_run():
    def powers():
        return [settings(board).get("tx_power", "no key") for board in (one, two)]

    Path("fleet.toml").write_text(
        'format = 1\nnetwork = 7\n[boards]\n"02:00:00:00:00:02" = {name = "c3", tx_power = 8.5}\n'
    )
    with plugged_in(2) as (one, two):
        assert cli("deploy", *ports(one, two))[0] == 0
        assert powers() == ["no key", 8.5]
        assert cli("deploy", "--tx-power", 15, *ports(one, two))[0] == 0
        assert powers() == [15, 8.5]
        run = ("run", "--fleet", "fleet.toml", "--duration", 0.5, *ports(one, two))
        cli(*run, "--tx-power", 11, "--out", "first")
        assert powers() == [11, 8.5]
        cli(*run, "--out", "second")
        assert powers() == [15, 8.5]


@needs_micropython
def test_a_first_gateway_concerns_the_boards_in_the_field():
    with plugged_in(2) as (one, two):
        assert cli("deploy", *ports(one))[0] == 0
        before = Path("fleet.toml").read_text()
        status, _, err = cli("deploy", "--gateway", "n3", *ports(two))
        assert status == 2 and "--gateway n3: no board has that name" in err and "n1, n2" in err
        assert Path("fleet.toml").read_text() == before

        status, _, err = cli("deploy", "--gateway", "n2", *ports(two))
        assert status == 0 and settings(two)["gateway"] and settings(two)["connect"]
        assert "still to deploy: n1" in err and "nor relays readings" in err
        assert load_fleet(Path("fleet.toml")).boards[two.mac].gateway
