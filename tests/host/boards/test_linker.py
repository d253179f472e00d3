import pytest

from beliefmesh.boards.images.linker import LINKED, link

NUMBERS = """A, B = 1, 2
_C = (
    B << 4  # why
)

def twice(n):
    return ('é', B * n + _C)
"""
STATION = (
    "from pkg import numbers\nfrom pkg.numbers import A, twice\n\nANSWER = twice(A + numbers.B)\n"
)
SOURCES = {"pkg.numbers": NUMBERS, "beliefmesh_node.stations": STATION}


def test_modules_become_one_with_their_constants_folded_and_their_lines_kept():
    user = "from pkg.numbers import B, twice\nfrom pkg import numbers\nD = -B\n"
    linked = link(SOURCES | {"pkg.user": user})
    names = {"__name__": "sys"}  # any module that is loaded
    exec(linked[LINKED], names)
    assert names["ANSWER"] == ("é", 38)
    assert not {"A", "B", "_C"} & names.keys()
    assert linked[LINKED].count("\n") == (NUMBERS + STATION).count("\n")
    assert linked["pkg.user"].splitlines() == [
        "from beliefmesh_node.linked import twice",
        "from beliefmesh_node import linked as numbers",
        "D = -(2)",
    ]


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ("def twice(): pass", "both define twice"),
        ("def late():\n    from pkg.numbers import B", "line 6: import constants at the top"),
    ],
)
def test_what_would_break_only_on_a_board_is_refused(addition, cause):
    with pytest.raises(ValueError, match=cause):
        link(SOURCES | {"beliefmesh_node.stations": STATION + addition})
