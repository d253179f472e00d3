"""`beliefmesh demo`."""

import tempfile
from typing import Any

import beliefmesh
from beliefmesh import feedback, sites
from beliefmesh.api.options import RUN, checked, only
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, with_flags

_DEMO = only(RUN, "seed", "out", "overwrite")


@with_flags(_DEMO)
def demo(as_json: Json = False, **options: Any) -> None:
    """Form and verify a small built-in network on virtual boards. Needs no hardware.

    Example: beliefmesh demo --out first-run
    """
    from beliefmesh.virtual import find_interpreter
    from beliefmesh.virtual.interpreter import HOW_TO_GET_ONE

    site, options = sites.demo_site(), checked(_DEMO, options)
    options["out"] = options["out"] or tempfile.mkdtemp(prefix="beliefmesh-")
    if find_interpreter():
        feedback.note(
            f"{len(site.instance.names)} virtual boards on an invented farm, each a MicroPython "
            "process behind a serial port, choose their links and centers."
        )
        output.finish(beliefmesh.run(site, virtual=True, **options), as_json)
    else:
        feedback.note(
            "Virtual boards need a MicroPython interpreter, and none was found, so the demo uses "
            f"the simulator. {HOW_TO_GET_ONE}."
        )
        output.finish(beliefmesh.simulate(site, **options), as_json)
