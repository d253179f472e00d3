"""Whether the node's heap grows with time, on 32-bit MicroPython, without the board layer."""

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
from tools.rig import micropython32, tape
from tools.tables import markdown_table

_NEIGHBORS = 32
_LONG_S = 4500  # in which a node hears 100,000 frames from 32 neighbors
_REBOOT_EVERY_S = 100


def hub_figures(weights: Weights, *, linked: bool = True, extras: bool = False) -> dict[str, Any]:
    """Of a node whose neighbors hear only it, and one of which reboots now and then."""
    leaves = range(1, _NEIGHBORS + 1)
    heard = {
        pair: Reception(-80 + leaf / 2, 1) for leaf in leaves for pair in ((0, leaf), (leaf, 0))
    }
    edges = np.array([(0, leaf) for leaf in leaves])
    site = Site("hub", Instance(tuple(map(str, range(_NEIGHBORS + 1))), edges), trace=Trace(heard))
    reboots = tuple(
        Fault(at_s, "reboot", str(1 + turn % _NEIGHBORS))
        for turn, at_s in enumerate(range(_REBOOT_EVERY_S, _LONG_S, _REBOOT_EVERY_S))
    )
    scenario = Scenario(weights=weights, faults=reboots, connect=extras, app=extras)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tape")
        digest = tape.record(make_plan(site, scenario), 0, _LONG_S, path)
        figures = tape.play(path, linked=linked, interpreter=micropython32.INTERPRETER)
    if figures["digest"] != digest:
        raise RuntimeError("MicroPython and CPython computed different bits")
    return figures


def heap_row(label: str, figures: dict[str, Any]) -> list[str]:
    heaps = figures["heaps"]
    tenth = max(len(heaps) // 10, 1)
    numbers = (figures["heard"], max(heaps[:tenth]), max(heaps[-tenth:]), max(heaps))
    return [label, *(f"{number:,}" for number in numbers)]


def main(arguments: Sequence[str] | None = None) -> None:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    micropython32.fetch()
    rows = [
        heap_row("given weights", hub_figures("given")),
        heap_row("measured, with bridges and messages", hub_figures("measured", extras=True)),
        heap_row("measured, from source", hub_figures("measured", linked=False)),
    ]
    print(
        markdown_table(["32 neighbors", "frames heard", "first tenth", "last tenth", "most"], rows)
    )


if __name__ == "__main__":
    main()
