"""Run folders whose logs are written by the test, so that nodes can say anything."""

import json

from beliefmesh.plan import make_plan
from beliefmesh.runs import RunWriter, open_run
from beliefmesh.scenario import Scenario
from beliefmesh.sites import Site
from beliefmesh.verdict import verify_run
from beliefmesh_core import records, ticks
from beliefmesh_reference.instance import Instance

END_S = 20.0


def path_site(names="abcd"):
    """A path whose best links at b = 1 are the outer two, and whose best centers are the inner."""
    instance = Instance.from_arrays(
        [(0, 1), (1, 2), (2, 3)],
        weights=[2, 3, 2],
        costs=[1, 5, 1],
        center_costs=[4, 2, 2, 4],
        names=names,
    )
    return Site("path", instance)


BEST = {
    "a": {"links": "b", "center": "b"},
    "b": {"links": "a", "center": "b", "members": "a"},
    "c": {"links": "d", "center": "c", "members": "d"},
    "d": {"links": "c", "center": "c"},
}
VIEWS = {
    "a": {"weights": {"b": 2}},
    "b": {"weights": {"a": 2, "c": 3}, "undecided": "ac"},
    "c": {"weights": {"b": 3, "d": 2}, "undecided": "b"},
    "d": {"weights": {"c": 2}},
}


def changed(base=BEST, **changes):
    return {name: entry | changes.get(name, {}) for name, entry in base.items()}


def verified(folder, **options):
    return verify_run(open_run(folder), **options)


class Log:
    """One boot of one node. Times are seconds since it booted."""

    def __init__(self, path, name, macs, *, boot=1, first_ms=5000, **settings):
        self.path, self.name, self.macs = path, name, macs
        self.boot, self.first_ms, self.number = boot, first_ms, 0
        self.write(0, "boot", "power")
        text = records.escape(json.dumps({"name": name, **settings}))
        self.write(0, "node", f"1 0.0.1 {macs[name].hex()} {text}")

    def write(self, at_s, kind, fields):
        now = ticks.after(self.first_ms, round(at_s * 1000))
        with self.path.open("a") as log:
            log.write(records.encode(self.boot, self.number, now, kind, fields))
        self.number += 1

    def hold(self, at_s, links="", center="", members="", bridges=""):
        lists = (links, center, members, bridges)
        fields = (",".join(self.macs[name].hex() for name in names) or "-" for names in lists)
        self.write(at_s, "hold", " ".join(fields))

    def view(self, at_s, weights, opening=2, undecided="", cost=1):
        items = [
            f"{self.macs[name].hex()},{weight},{cost},0,0,"
            f"{'?' if name in undecided else 1},0,0,0,0,-,-"
            for name, weight in weights.items()
        ]
        self.write(at_s, "view", " ".join([str(opening), *items]))

    def stat(self, at_s, sent=10):
        self.write(at_s, "stat", f"sent={sent} heard=3")


def start_run(folder, site=None, **options):
    plan = make_plan(site or path_site(), Scenario(**{"b": 1, **options}))
    return RunWriter(folder, plan, plan.macs, "simulated")


def start_log(writer, name, on_s=0.0, boot=1, **settings):
    macs = dict(zip(writer.names, writer.macs, strict=True))
    log = Log(writer.log_path(name), name, macs, boot=boot, **settings)
    writer.set_clock(name, boot, on_s, log.first_ms)
    return log


def write_run(folder, holds=BEST, views=None, settings=None, **options):
    """Each node in `holds` decides at second 2, and runs to the end. All log those `settings`."""
    writer = start_run(folder, **options)
    for name, hold in holds.items():
        log = start_log(writer, name, **settings or {})
        log.hold(2, **hold)
        if views:
            log.view(2, **views[name])
        log.stat(END_S)
    writer.finish(END_S)
    return writer
