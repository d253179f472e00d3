from beliefmesh.boards.images import firmware
from beliefmesh.boards.images.names import share_names

NODE = """
import sys

class Meter:
    limit = 9
    def __init__(self, window, step=1):
        self.window, self.total, self.shown, self.count, self.strikes = window, step, 0, 2, 3
        self.maxsize, self.unlisted = sys.maxsize, "sample"
    def add(self, window):
        def scaled(factor): return factor * window
        self.total += sum(scaled(1) for _ in range(self.count))
        return self.total + self.window + self.strikes

def begin(): return Meter(5, step=10)
def sample(): pass
def tally(): pass
def tune(): pass
def turn(): pass
def undo(): pass
def vary(): pass
"""
DRIVER = """
class Logged(Meter):
    def __init__(self, window):
        super().__init__(window)
        self.written = 7
    def tally(self): return self.shown, self.written, self.window
"""
APP = """
class Mesh:
    def __init__(self, value): self.visible, self._within = value, 1
"""


def built(sources):
    names = {}
    exec("\n".join(sources.values()), names)
    return names


def test_private_attributes_take_other_names_in_the_same_order():
    sources = {"node": NODE, "driver": DRIVER, "app": APP}
    plain, shared = built(sources), built(share_names(sources, ["app"], "node", ["shown"]))
    for make in (lambda names: names["begin"](), lambda names: names["Logged"](1)):
        before, after = vars(make(plain)), vars(make(shared))
        assert [after[name] for name in sorted(after)] == [before[name] for name in sorted(before)]
        assert {"shown", "count", "maxsize"} <= after.keys()  # as asked, a list's, and a module's
        assert "window" not in after
        assert not after.keys() & {"add", "limit", "tally", "sample"}
    assert shared["begin"]().add(4) == 26
    assert shared["Logged"](1).tally() == (0, 7, 1)
    assert shared["Mesh"](value=3).visible == 3


def test_the_commonest_names_are_spelled_in_one_byte():
    rare = "".join(f"def rare{n}(): pass\n" for n in range(200))
    source = rare + "def busy(a):\n" + " a.often\n" * 2000
    shared = share_names({"node": source}, [], "node")["node"]
    before, after = (len(firmware.compiled(text.encode(), "n", "-O3")) for text in (source, shared))
    assert (
        after < before - 1500
    )  # a byte for each use, against a line that is freed once it has run
