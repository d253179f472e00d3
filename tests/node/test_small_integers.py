"""On an ESP32 an integer past 31 bits goes on the heap. The desktop would hide that."""

import ast
import importlib
import importlib.machinery
import sys

import pytest

from beliefmesh.scenario import Scenario
from beliefmesh.simulator import Hardware
from beliefmesh_core import ticks
from beliefmesh_core.fixed import INFINITE, MAX_COST, MAX_WEIGHT
from beliefmesh_node.settings import Settings
from tests.support.networks import Numbered, site_of
from tools.sites import paper_site

PACKAGES = ("beliefmesh_core", "beliefmesh_node")


def small(value):
    assert not isinstance(value, int) or -(2**30) <= value < 2**30
    return value


class Checking(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("small", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        return [self.generic_visit(node), ast.parse(f"small({ast.unparse(node.target)})").body[0]]


@pytest.fixture
def checked(monkeypatch):
    """Imports the firmware anew, with the result of every operator checked."""
    plain = importlib.machinery.SourceFileLoader.get_code

    def get_code(loader, name):
        if not name.startswith(PACKAGES):
            return plain(loader, name)
        tree = Checking().visit(ast.parse(loader.get_source(name)))
        return compile(ast.fix_missing_locations(tree), loader.path, "exec")

    def loaded():
        return [name for name in sys.modules if name.startswith(PACKAGES)]

    monkeypatch.setattr("builtins.small", small, raising=False)
    monkeypatch.setattr(importlib.machinery.SourceFileLoader, "get_code", get_code)
    for name in loaded():
        monkeypatch.delitem(sys.modules, name)
    yield importlib.import_module
    for name in loaded():
        del sys.modules[name]


def test_the_check_catches_an_overflow(checked):
    with pytest.raises(AssertionError):
        checked("beliefmesh_core.link_rule").damped(0, 2**29)


@pytest.mark.parametrize("opening", [0, MAX_COST, INFINITE])
def test_the_rules_stay_small_on_the_worst_numbers_that_a_frame_can_carry(checked, opening):
    columns = checked("beliefmesh_core.columns").Columns(64)
    links = checked("beliefmesh_core.link_rule").LinkRule(columns, 3)
    centers = checked("beliefmesh_core.center_rule").CenterRule(columns)
    centers.opening = opening
    slots, ends = bytes(range(64)), (-(2**23), 2**23 - 1)
    for slot in slots:
        links.reset(slot, MAX_WEIGHT * 105 // 100)
        centers.reset(slot, MAX_COST * (slot % 2))
    largest = 0
    for first, second, third in [(a, b, c) for a in ends for b in ends for c in ends] * 2:
        for _ in range(12):
            for slot in slots:
                links.hear(slot, first, second)
                centers.hear(slot, first, second, third)
            links.update(slots)
            centers.update(slots)
        largest = max(largest, *centers.r_in)
    assert largest >= INFINITE


@pytest.mark.parametrize("weights", ["given", "measured"])
def test_a_whole_node_stays_small(checked, weights):
    station_class = checked("beliefmesh_node.app_station").AppStation

    class Checked(Numbered):
        def make_station(self, node, write, cause, boot, now):
            plan = self.plan
            settings = Settings(plan.settings(node, plan.macs, plan.network))
            return station_class(settings, self.key, plan.macs[node], boot, now, write, cause)

    # A hub with 64 leaves that depend on it alone, all at the top of the range.
    hub = site_of(65, {(0, leaf): 1.0 for leaf in range(1, 65)}, [1.0] + [float("inf")] * 64)
    site = hub if weights == "given" else paper_site(2, 12)
    scenario = Scenario(weights=weights, connect=True, app=True, log="sparse")
    network = Checked(site, scenario, Hardware(clock_start_ms=ticks.MASK - 3000))
    network.run_until(45 if weights == "given" else 12)
    assert network.problems() == []
