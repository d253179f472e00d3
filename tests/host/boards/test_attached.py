"""Tests for boards that are attached: pytest --board=PORT --board=PORT ...

They install beliefmesh on the boards, and replace its settings and key there.
"""

import json
import time

import pytest

from tests.support.attached import ports
from tests.support.command import cli

SETTLING_S = 25


@pytest.fixture
def attached(request, tmp_path, monkeypatch):
    named = request.config.getoption("beliefmesh_boards", None)
    if not named:
        pytest.skip("name attached boards with --board=PORT")
    monkeypatch.chdir(tmp_path)
    return ports(*named)


def test_each_port_has_a_board_of_its_own(attached):
    status, out, err = cli("boards", "--json", *attached)
    assert status == 0, err
    assert len({row["mac"] for row in json.loads(out)["boards"]}) == len(attached)


def test_the_self_test_passes(attached):
    status, out, err = cli("selftest", *attached)
    assert status == 0, out + err


def test_a_chain_is_imposed_on_the_desk_and_heals_after_a_reboot(attached, tmp_path):
    rows = "".join(f"n{index},{index * (index + 9)},0\n" for index in range(len(attached)))
    (tmp_path / "chain.csv").write_text("name,x,y\n" + rows)
    status, out, err = cli("run", "chain.csv", "-b", "1", "--reboot", "n0@8", "--json", *attached)
    assert status == 0, out + err
    assert len(json.loads(out)["nodes"]) == len(attached)


def test_deployed_boards_form_a_network_that_collect_verifies(attached, tmp_path):
    status, _, err = cli("deploy", "-b", "2", *attached)
    assert status == 0, err
    time.sleep(SETTLING_S)
    for port in attached:
        status, out, err = cli("collect", "--out", "run", port)
        assert status == 0, out + err
    result = json.loads((tmp_path / "run/result.json").read_text())
    assert (result["verdict"], len(result["nodes"])) == ("pass", len(attached))
    assert result["links"]["edges"] or len(attached) == 1
