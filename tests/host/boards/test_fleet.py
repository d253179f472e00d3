import json
import stat
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beliefmesh.boards.fleet import network_key
from beliefmesh.boards.fleet.file import Fleet, Member, load_fleet
from beliefmesh.boards.fleet.settings import FleetSettings
from beliefmesh.errors import InputError
from beliefmesh.sites.names import name_fault
from beliefmesh.sites.options import SiteOptions
from beliefmesh_node.settings import Settings

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format1"
A, B, C, D = (bytes.fromhex(f"240ac400000{number}") for number in range(1, 5))
HEAD = "format = 1\nnetwork = 7\n"


def test_a_fleet_file_of_format_1_is_read():
    fleet = load_fleet(FORMAT_1 / "fleet.toml")
    assert fleet.network == 40213
    assert fleet.settings == FleetSettings(
        "both", 2, "given", True, 6, "sparse", "flash", "apps/thermometer.py"
    )
    assert fleet.site == "sites/greenhouse.csv"
    assert fleet.site_options == SiteOptions(9.5, 2, 11, "utf-8", "Beds", "comma")
    assert fleet.boards == {
        A: Member("Küche 3", deployed="5f1c09ab"),
        B: Member("007", center_cost=0.25),
        C: Member("gate", can_be_center=False),
    }


def test_a_board_settings_file_of_format_1_is_read():
    values = json.loads((FORMAT_1 / "board-settings.json").read_text())
    settings = Settings(values)
    assert (settings.name, settings.channel, settings.log_to) == ("Küche 3", 6, "flash")
    assert settings.neighbors["240ac4000003"] == [524288, 1048576]


def test_saving_keeps_comments_and_spellings(tmp_path):
    path = tmp_path / "fleet.toml"
    path.write_bytes((FORMAT_1 / "fleet.toml").read_bytes())
    fleet = load_fleet(path)
    fleet.settings = replace(fleet.settings, channel=11, app=None)
    for member in fleet.boards.values():
        member.deployed = "00c0ffee"
    fleet.boards[D] = Member("shed")
    fleet.save()
    assert load_fleet(path) == fleet
    text = path.read_text(encoding="utf-8")
    assert "# behind the fridge" in text and "24-0A-C4-00-00-02" in text


@given(st.text(min_size=1).filter(lambda name: not name_fault(name)))
def test_any_name_comes_back_as_it_was(tmp_path_factory, name):
    fleet = Fleet(tmp_path_factory.getbasetemp() / "names.toml", boards={A: Member(name)})
    fleet.save()
    assert load_fleet(fleet.path).boards[A].name == name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,x,y\n", "not a fleet file.*line 1"),
        ("", "format is missing"),
        ("format = 2\nnovelty = 1\n", "format 2.*Upgrade"),
        ("format = 1\nnetwork = 65536\n", "network is 65536"),
        (HEAD + "[settings]\nchanel = 3\n", r"\[settings\]: unknown key 'chanel'"),
        (HEAD + "[settings]\nchannel = true\n", "channel is True.*1 to 14"),
        (HEAD + "[settings]\nlog = []\n", 'must be "references" or'),
        (HEAD + "[site]\nradius = 3\n", "path is missing"),
        (HEAD + '[boards]\nkitchen = {name = "a"}\n', "board kitchen: not a MAC"),
        (HEAD + '[boards]\n240ac4000001 = "a"\n', "must be a table"),
        (HEAD + "[boards]\n240ac4000001 = {name = 7}\n", "name is 7.*quotes"),
        (HEAD + '[boards]\n240ac4000001 = {name = "a", center_cost = nan}\n', "finite"),
        (HEAD + '[boards]\n240ac4000001.name = "a"\n240AC4000001.name = "b"\n', "listed twice"),
        (HEAD + '[boards]\n240ac4000001.name = "a"\n240ac4000002.name = "a"\n', "duplicate name"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, text, cause):
    path = tmp_path / "fleet.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"fleet\.toml.*{cause}"):
        load_fleet(path)


def test_a_key_is_private_even_where_it_replaces_a_public_one(tmp_path):
    fleet, path = Fleet(tmp_path / "barn.toml"), tmp_path / "barn.key"
    assert network_key.read_key(fleet) is None
    path.write_text("ab" * 32)
    path.chmod(0o644)
    assert network_key.others_may_read(fleet)
    key = network_key.new_key()
    network_key.write_key(fleet, key)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert network_key.read_key(fleet) == key


def test_a_lost_key_is_not_replaced_unasked(tmp_path):
    fleet = Fleet(tmp_path / "fleet.toml", boards={A: Member("a", deployed="5f1c09ab")})
    with pytest.raises(InputError, match=r"fleet\.key: .* missing.*--new-key"):
        network_key.read_key(fleet)


def test_a_damaged_key_is_not_shown(tmp_path):
    (tmp_path / "fleet.key").write_text("c0ffee" * 10 + "x")
    with pytest.raises(InputError, match="64 hex digits") as refusal:
        network_key.read_key(Fleet(tmp_path / "fleet.toml"))
    assert "c0ffee" not in str(refusal.value)
