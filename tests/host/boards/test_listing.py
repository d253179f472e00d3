"""The `boards` command."""

import json

import pytest

from beliefmesh_core import VERSION
from tests.support import released
from tests.support.attached import errors, plugged_in, ports
from tests.support.command import cli
from tests.support.rfc2217_server import rfc2217_server
from tests.support.virtual import needs_micropython
from tools.rig.tape import write_files


@needs_micropython
def test_boards_are_listed_with_their_versions_and_names(tmp_path):
    with plugged_in(2) as (new, old):
        (old.flash / "lib/beliefmesh_core").mkdir(parents=True)
        (old.flash / "lib/beliefmesh_core/__init__.py").write_text("VERSION = '0.0.1'")
        (old.flash / "beliefmesh").mkdir()
        (old.flash / "beliefmesh/settings.json").write_text(json.dumps({"name": "[red]\x1b[2J"}))
        status, out, err = cli("boards", *ports(new, tmp_path / "gone", old))
        header, first, second = (line.split() for line in out.splitlines())
        assert header == ["port", "chip", "MAC", "MicroPython", "beliefmesh", "name"]
        assert first[:3] + first[4:] == [new.port, "virtual", "02:00:00:00:00:01", "-", "-"]
        assert second[2:] == ["02:00:00:00:00:02", first[3], "0.0.1", r"[red]\x1b[2J"]
        assert f"({old.port}) runs beliefmesh 0.0.1, and this is {VERSION}. Run `beliefmesh" in err
    assert status == 2
    assert len(errors(err)) == 1 and "gone: no such port" in err


@needs_micropython
def test_a_board_with_the_released_firmware_is_named_as_behind():
    with plugged_in(1) as (board,):
        write_files(board.flash, released.firmware_files())
        status, _, err = cli("boards", *ports(board))
    assert status == 0
    assert f"runs beliefmesh 0.1.0, and this is {VERSION}. Run `beliefmesh deploy`" in err


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@needs_micropython
def test_a_board_is_deployed_and_listed_through_an_rfc2217_server(tmp_path):
    with plugged_in(1) as (board,), rfc2217_server(board.port) as url:
        assert cli("deploy", "--fleet", tmp_path / "fleet.toml", *ports(url))[0] == 0
        status, out, _ = cli("boards", "--json", *ports(url))
    (row,) = json.loads(out)["boards"]
    assert status == 0
    assert (row["port"], row["mac"]) == (url, "02:00:00:00:00:01")
    assert (row["beliefmesh"], row["name"]) == (VERSION, "n1")
