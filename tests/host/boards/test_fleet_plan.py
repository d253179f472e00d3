from itertools import pairwise

import pytest

from beliefmesh.boards.fleet import roles
from beliefmesh.boards.fleet.file import Fleet, FleetSettings, Member, load_fleet
from beliefmesh.boards.fleet.plan import board_settings, enroll, plan_fleet
from beliefmesh.errors import InputError
from beliefmesh.sites import load_site
from beliefmesh_core.rating import COST_SCALE

A, B, C = (bytes.fromhex(f"240ac400000{number}") for number in range(1, 4))


@pytest.fixture
def fleet(tmp_path):
    return Fleet(tmp_path / "fleet.toml")


@pytest.fixture
def chain(tmp_path):
    def chain(*names):
        rows = [f"{a},{b},1" for a, b in pairwise(names)]
        (tmp_path / "chain.csv").write_text("\n".join(["source,target,weight", *rows]))
        return load_site(tmp_path / "chain.csv")

    return chain


def names(fleet):
    return {mac: member.name for mac, member in fleet.boards.items()}


def test_without_a_site_boards_measure_and_log_sparsely_to_flash(fleet):
    fleet.boards[B] = Member("n1", center_cost=0.5)
    enroll(fleet, None, {A: "COM3", B: "COM4"})
    fleet.boards[A].can_be_center = False
    settings = board_settings(fleet, plan_fleet(fleet, None))
    assert names(fleet) == {A: "n2", B: "n1"}
    assert "neighbors" not in settings[A]
    assert (settings[A]["log"], settings[A]["log_to"]) == ("sparse", "flash")
    assert settings[A]["can_be_center"] is False
    assert settings[B]["center_cost"] == round(0.5 * COST_SCALE)


def test_given_weights_wait_for_the_last_board(fleet, chain):
    site = chain("a", "b", "c")
    enroll(fleet, site, {C: "COM3", A: "COM4"})
    with pytest.raises(InputError, match=r"too few boards.*3 nodes.*no board yet for c\."):
        board_settings(fleet, plan_fleet(fleet, site))
    enroll(fleet, site, {B: "COM3"})
    settings = board_settings(fleet, plan_fleet(fleet, site))
    assert names(fleet) == {C: "a", A: "b", B: "c"}
    assert set(settings[A]["neighbors"]) == {C.hex(), B.hex()}
    assert set(settings[B]["neighbors"]) == {A.hex()}


def test_measured_weights_wait_for_no_one(fleet, chain):
    fleet.settings = FleetSettings(weights="measured")
    site = chain("a", "b", "c")
    enroll(fleet, site, {A: "COM3"})
    assert list(board_settings(fleet, plan_fleet(fleet, site))) == [A]


def test_a_node_named_by_a_mac_belongs_to_that_board(fleet, chain):
    site = chain("24-0A-C4-00-00-01", "24-0A-C4-00-00-02")
    enroll(fleet, site, {B: "COM3"})
    assert list(board_settings(fleet, plan_fleet(fleet, site))[B]["neighbors"]) == [A.hex()]
    with pytest.raises(InputError, match=r"COM4 \(24:0a:c4:00:00:03\): the site has no node left"):
        enroll(fleet, site, {C: "COM4"})


@pytest.mark.parametrize(
    ("member", "cause"),
    [(Member("n1"), "chain has no node n1"), (Member("a", center_cost=1), "go in the site")],
)
def test_a_board_that_contradicts_the_site_is_named(fleet, chain, member, cause):
    fleet.boards[A] = member
    with pytest.raises(InputError, match=f"board 24:0a:c4:00:00:01: .*{cause}"):
        plan_fleet(fleet, chain("a", "b"))


def test_a_power_reaches_only_the_boards_that_have_one_and_a_boards_own_comes_first(fleet, chain):
    def powers():
        fleet.save()
        loaded = load_fleet(fleet.path)
        settings = board_settings(loaded, plan_fleet(loaded, chain("a", "b")))
        return [values.get("tx_power", "no key") for values in settings.values()]

    fleet.boards = {A: Member("a"), B: Member("b", tx_power=8.5)}
    assert powers() == ["no key", 8.5]
    fleet.settings = FleetSettings(tx_power=15)
    assert powers() == [15, 8.5]
    fleet.boards[B].tx_power = 85
    with pytest.raises(InputError, match=r"00:02: tx_power is .*85.*, but must be from 2 to 20"):
        powers()


def roles_by_name(fleet, site):
    keys = {"routing", "gateway", "sleepers", "battery"}
    settings = board_settings(fleet, plan_fleet(fleet, site)).values()
    return {values["name"]: keys & values.keys() for values in settings}


def test_a_role_waits_for_its_board_and_then_moves_to_its_line(fleet, chain):
    fleet.site, site = "chain.csv", chain("a", '"b, c"', "d")
    fleet.settings = FleetSettings(weights="measured", gateway=["b, c"], battery=["a"])
    enroll(fleet, site, {A: "COM3"})
    roles.hand_over(fleet)
    fleet.save()
    fleet = load_fleet(fleet.path)
    assert (fleet.settings.gateway, fleet.settings.battery) == (["b, c"], None)
    assert roles_by_name(fleet, site) == {"a": {"routing", "battery"}}

    enroll(fleet, site, {B: "COM3", C: "COM4"})
    roles.hand_over(fleet)
    fleet.save()
    assert fleet.path.read_text().count("gateway") == 1
    assert roles_by_name(load_fleet(fleet.path), site) == {
        "a": {"routing", "battery"},
        "b, c": {"routing", "gateway", "sleepers"},
        "d": {"routing", "sleepers"},
    }


def test_a_gateway_cannot_sleep(fleet):
    fleet.boards[A] = Member("n1", gateway=True)
    fleet.settings = FleetSettings(battery=[A.hex("-")])
    with pytest.raises(InputError, match="n1 is both --gateway and --battery"):
        plan_fleet(fleet, None)
    roles.hand_over(fleet)
    fleet.save()
    with pytest.raises(InputError, match="board 24:0a:c4:00:00:01: gateway and battery are both"):
        load_fleet(fleet.path)
