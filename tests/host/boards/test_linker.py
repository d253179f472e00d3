import pytest

from beliefmesh.boards.images.linker import link

NUMBERS = """A, B = 1, 2
_C = D = (
    B << 4  # why
)
MARK = b"b" + b"m"

def twice(n):
    return ('é', MARK, B * n + _C)

def for_the_host(): pass
"""
STATION = """from pkg import numbers
from pkg.numbers import A, twice

answer = twice(A + numbers.B)

def hiding(twice):
    return numbers.twice(twice)[2] + twice

other = hiding(1)
"""
SOURCES = {"pkg.numbers": NUMBERS, "pkg.station": STATION}
UNITS = {"pkg.linked": ["pkg.station"]}


def test_modules_become_one_with_their_constants_folded():
    user = "from pkg.numbers import B, twice\nfrom pkg import numbers\nd = twice, numbers.twice, -B"
    linked = link(SOURCES | {"pkg.user": user}, UNITS)
    names = {}
    exec(linked["pkg.linked"], names)
    assert (names["answer"], names["other"]) == (("é", b"bm", 38), 35)
    assert names.keys() == {"__builtins__", "twice", "answer", "hiding", "other"}
    assert linked["pkg.user"].splitlines() == [
        "from pkg.linked import twice",
        "from pkg import linked as numbers",
        "d = (twice, numbers.twice, -2)",
    ]


def test_a_module_is_not_loaded_for_its_constants_and_a_public_one_keeps_its_own():
    linked = link(
        SOURCES | {"pkg.app": "from pkg import numbers\nMOST = numbers.D"}, UNITS, ["pkg.app"]
    )
    names = {}
    exec(linked["pkg.app"], names)  # there is no `pkg` to import
    assert names["MOST"] == 32


def test_what_only_a_unit_that_runs_alone_needs_is_not_installed_twice():
    more = {"pkg.wake": "from pkg.nap import nap\nnap()", "pkg.nap": "def nap(): pass"}
    linked = link(SOURCES | more, UNITS, alone={"pkg.wake": ["pkg.wake"]})
    assert [name for name, source in linked.items() if "def nap" in source] == ["pkg.wake"]


def test_a_unit_that_runs_alone_loads_no_other():
    wake = "from pkg.numbers import twice\nwoken = twice(0)[2]"
    linked = link(SOURCES | {"pkg.wake": wake}, UNITS, alone={"pkg.wake": ["pkg.wake"]})
    names = {}
    exec(linked["pkg.wake"], names)  # there is no `pkg` to import
    assert names["woken"] == 32
    assert "hiding" not in names
    assert linked["pkg.linked"] == link(SOURCES, UNITS)["pkg.linked"]


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ("def twice(): pass", "both define twice"),
        ("from struct import pack as hiding", "both define hiding"),
        ("def late():\n    from pkg.numbers import B", "line 11: import constants at the top"),
        ("N = 1\nN += 1", "line 11: N is assigned again"),
        ("N = 1\ndef count():\n    N = 2", "line 12: N is assigned again"),
    ],
)
def test_what_would_break_only_on_a_board_is_refused(addition, cause):
    with pytest.raises(ValueError, match=cause):
        link(SOURCES | {"pkg.station": STATION + addition}, UNITS)
