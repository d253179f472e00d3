import pytest

from beliefmesh.plan import make_plan
from beliefmesh.scenario import Fault, Scenario
from beliefmesh_core import frames
from tests.support.tools import require_micropython32
from tests.support.virtual import needs_micropython
from tools.rig import tape
from tools.sites import grid_site, line_site, paper_site

pytestmark = needs_micropython

LOCKED = """
import micropython
from beliefmesh_core.center_rule import CenterRule
from beliefmesh_core.columns import Columns
from beliefmesh_core.link_rule import LinkRule

def run(links, centers, slots):
    micropython.heap_lock()
    for sweep in range(20):
        for slot in slots:
            links.reset(slot, links.weight[slot] or 1000 + slot * 997 % 31)
            centers.reset(slot, 10 + slot)
            links.hear(slot, 900 + sweep, 3 * slot)
            centers.hear(slot, slot - 40, -20, -90 - sweep)
            links.estimate(slot)
        links.update(slots)
        centers.update(slots)
        centers.favors_opening()
        %s
    micropython.heap_unlock()
    print(links.hi, centers.m1)

run(LinkRule(Columns(64), 5), CenterRule(Columns(64)), bytes(range(64)))
""".replace("997 %", "997 %%")


def test_the_rules_allocate_nothing(tmp_path):
    hi, m1 = tape.micropython(tmp_path, "-c", LOCKED % "pass", linked=False).split()
    assert int(hi) > 0 > int(m1)
    with pytest.raises(RuntimeError, match="MemoryError"):
        tape.micropython(tmp_path, "-c", LOCKED % "[sweep]", linked=False)


@pytest.mark.parametrize("linked", [True, False], ids=["linked", "source"])
@pytest.mark.parametrize("weights", ["given", "measured"])
@pytest.mark.parametrize("bits", [32, 64])
def test_the_same_frames_give_the_same_bits(tmp_path, bits, weights, linked):
    interpreter = require_micropython32() if bits == 32 else None
    site = grid_site(4) if weights == "given" else paper_site(1, 14)
    faults = (Fault(7, "reboot", "1"), Fault(12, "kill", "4"))
    scenario = Scenario(weights=weights, loss=0.2, connect=True, b=2, faults=faults)
    expected = tape.record(make_plan(site, scenario), 5, 35, tmp_path / "tape")
    played = tape.play(tmp_path / "tape", linked=linked, interpreter=interpreter)
    assert played["heard"] > 200
    assert played["digest"] == expected


@pytest.mark.parametrize("linked", [True, False], ids=["linked", "source"])
@pytest.mark.parametrize("bits", [32, 64])
def test_a_relay_that_keeps_a_sleeper_gives_the_same_bits(tmp_path, bits, linked):
    interpreter = require_micropython32() if bits == 32 else None
    roles = {"gateway": ("a",), "battery": ("d",), "publish_every": 2.0}
    scenario = Scenario(weights="measured", loss=0.2, faults=(Fault(40, "reboot", "b"),), **roles)
    expected = tape.record(make_plan(line_site([9, 8, 7]), scenario), 2, 70, tmp_path / "tape")
    inputs = [line.split() for line in (tmp_path / "tape").read_text().splitlines()[1:]]
    kinds = {bytes.fromhex(fields[2])[1] for fields in inputs if len(fields) == 4}
    assert kinds >= {frames.WAKE, frames.OFFER, frames.TAKEN, frames.ADVERT}
    played = tape.play(tmp_path / "tape", linked=linked, interpreter=interpreter)
    assert played["digest"] == expected
