from types import SimpleNamespace

import pytest

from beliefmesh.boards.serial import discovery
from beliefmesh.errors import InputError


@pytest.fixture
def attach(monkeypatch):
    def attach(**ids):
        ports = [SimpleNamespace(device=name, vid=vid, pid=pid) for name, (vid, pid) in ids.items()]
        monkeypatch.setattr(discovery.list_ports, "comports", lambda: ports)

    return attach


def test_only_known_usb_ids_are_chosen_in_natural_order(attach):
    attach(COM10=(0x10C4, 0xEA60), COM1=(None, None), COM9=(0x303A, 0x80D1), COM4=(0x2E8A, 5))
    assert discovery.choose_ports(None) == ["COM9", "COM10"]


def test_named_ports_replace_the_search_and_keep_their_order(attach):
    attach(COM3=(0x10C4, 0xEA60))
    assert discovery.choose_ports(["COM8", "COM5"]) == ["COM8", "COM5"]


def test_without_a_board_the_error_lists_what_was_left_alone(attach):
    attach(COM1=(None, None), COM4=(0x2E8A, 5))
    with pytest.raises(InputError, match=r"no board found \(COM4: other USB ids.*--port"):
        discovery.choose_ports([])


def test_one_port_under_two_names_is_refused(tmp_path):
    device, link = tmp_path / "ttyUSB0", tmp_path / "by-id"
    link.symlink_to(device)
    with pytest.raises(InputError, match=r"by-id: named twice, first as .*ttyUSB0"):
        discovery.choose_ports([str(device), str(link)])
