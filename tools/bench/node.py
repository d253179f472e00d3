"""What the node takes on the MicroPython unix port: heap, and time and bytes for each frame."""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from beliefmesh.plan import make_plan
from beliefmesh.scenario import Fault, Scenario, Weights
from beliefmesh.sites.site import Reception, Site, Trace
from beliefmesh_reference.instance import Instance
from tools.bench import tape
from tools.tables import markdown_table

_NEIGHBORS = (8, 16, 32, 64)
_FORMING_S = 60
_LONG_S = 4500  # in which a node hears 100,000 frames from 32 neighbors
_REBOOT_EVERY_S = 100


def hub_figures(
    neighbors: int, weights: Weights, seconds: int, *, linked: bool = True, extras: bool = False
) -> dict[str, Any]:
    """Of a node whose neighbors hear only it, and one of which reboots now and then."""
    leaves = range(1, neighbors + 1)
    heard = {
        pair: Reception(-80 + leaf / 2, 1) for leaf in leaves for pair in ((0, leaf), (leaf, 0))
    }
    edges = np.array([(0, leaf) for leaf in leaves])
    site = Site("hub", Instance(tuple(map(str, range(neighbors + 1))), edges), trace=Trace(heard))
    reboots = tuple(
        Fault(at_s, "reboot", str(1 + turn % neighbors))
        for turn, at_s in enumerate(range(_REBOOT_EVERY_S, seconds, _REBOOT_EVERY_S))
    )
    scenario = Scenario(weights=weights, faults=reboots, connect=extras, app=extras)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tape")
        digest = tape.record(make_plan(site, scenario), 0, seconds, path)
        figures = tape.play(path, linked=linked)
    if figures["digest"] != digest:
        raise RuntimeError("MicroPython and CPython computed different bits")
    return figures


def heap_row(label: str, figures: dict[str, Any]) -> list[str]:
    heaps = figures["heaps"]
    tenth = max(len(heaps) // 10, 1)
    numbers = (
        figures["heard"][0],
        figures["code"],
        max(heaps[:tenth]),
        max(heaps[-tenth:]),
        max(heaps),
    )
    return [label, *(f"{number:,}" for number in numbers)]


def cost_row(neighbors: int) -> list[str]:
    figures = hub_figures(neighbors, "given", _FORMING_S)
    totals = figures["heard"], figures["updates"]
    return [str(neighbors), *(f"{total / count:,.0f}" for count, *sums in totals for total in sums)]


def main(arguments: Sequence[str] | None = None) -> None:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    rows = [
        heap_row("given weights", hub_figures(32, "given", _LONG_S)),
        heap_row("measured weights", hub_figures(32, "measured", _LONG_S)),
        heap_row(
            "measured, with bridges and messages", hub_figures(32, "measured", _LONG_S, extras=True)
        ),
        heap_row("measured, from source", hub_figures(32, "measured", _LONG_S, linked=False)),
    ]
    header = ["32 neighbors", "frames heard", "code", "first tenth", "last tenth", "most"]
    print(markdown_table(header, rows), end="\n\n", flush=True)
    header = ["neighbors", "µs a frame heard", "bytes allocated", "µs an update", "bytes allocated"]
    print(markdown_table(header, map(cost_row, _NEIGHBORS)))


if __name__ == "__main__":
    main()
