import pytest

from beliefmesh.sites.names import find_node, parse_mac


@pytest.mark.parametrize(
    "text",
    [
        "24:0a:c4:00:1b:ff",
        " 24-0A-C4-00-1B-FF ",
        "24 0a c4 00 1b ff",
        "24:a:c4:0:1b:ff",
        "240a.c400.1bff",
        "240ac4-001bff",
        "240AC4001BFF",
        "0x240ac4001bff",
        "{0x24, 0x0A, 0xC4, 0x00, 0x1B, 0xFF}",
    ],
)
def test_a_mac_in_each_spelling(text):
    assert parse_mac(text) == bytes([0x24, 0x0A, 0xC4, 0x00, 0x1B, 0xFF])


@pytest.mark.parametrize(
    "text", ["", "greenhouse-1", "1-2-3-4-5-6", "24:0a:c4:00:1b", "02-00-00-ff-fe-00-00-01"]
)
def test_other_text_is_no_mac(text):
    assert parse_mac(text) is None


def test_find_node():
    names = ("007", "Küche", "02-00-00-ff-fe-00-00-0a", "24:0a:c4:00:1b:ff", "240AC4001BFF")
    assert find_node(names, "Ku\u0308che") == 1
    assert find_node(names, "020000FFFE00000A") == 2
    assert find_node(names, "240a.c400.1bff") == 3
    assert find_node(names, "240AC4001BFF") == 4
    assert find_node(names, "7") is None
