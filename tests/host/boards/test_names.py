import pytest

from beliefmesh.boards.images.names import share_names

NODE = """
class Meter:
    limit = 9
    def __init__(self, window, step=1):
        self.window, self.total, self.shown, self.count, self.strikes = window, step, 0, 2, 3
    def add(self, window):
        self.total += sum(window for _ in range(self.count))
        return self.total + self.window + self.strikes

def begin(): return Meter(5, step=10)
def sample(): pass
def tally(): pass
def tune(): pass
"""
DRIVER = """
class Logged(Meter):
    def tally(self): return self.shown
"""


def built(sources):
    names = {}
    exec(sources["node"] + "\n" + sources["driver"], names)
    return names


def test_private_attributes_take_other_names_in_the_same_order():
    sources = {"node": NODE, "driver": DRIVER}
    plain, shared = built(sources), built(share_names(sources, ["node"]))
    before, after = vars(plain["begin"]()), vars(shared["begin"]())
    assert [after[name] for name in sorted(after)] == [before[name] for name in sorted(before)]
    assert {"shown", "count"} <= after.keys()  # the driver's, and one that a list has too
    assert "window" not in after
    assert not after.keys() & {"add", "limit", "tally"}
    assert shared["begin"]().add(4) == 26
    assert shared["Logged"](1).tally() == 0


def test_a_private_class_with_a_base_is_refused():
    with pytest.raises(ValueError, match="Fine has a base class"):
        share_names({"node": NODE + "class Fine(Meter):\n def f(self): self.x = 1"}, ["node"])
