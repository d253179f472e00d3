"""`beliefmesh.verify`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from beliefmesh.api.load_site import AnyPath
from beliefmesh.api.options import VERIFY, as_path, takes
from beliefmesh.api.waiting import judging
from beliefmesh.energy import EnergyModel
from beliefmesh.result import Result
from beliefmesh.runs import Run, open_run
from beliefmesh.verdict.judge import keep_result


@takes(VERIFY)
def verify(path: AnyPath, **options: Any) -> Result:
    """Check what the nodes chose against the optimum, from a run folder, logs or a capture."""
    run = open_as_asked(as_path(path, "a run"), options)
    return keep_result(run, judging(run, options["tolerance"], options["time_limit"]))


def open_as_asked(path: Path, options: Mapping[str, Any]) -> Run:
    """With the energy figures that the options give, in place of the run's own."""
    run = open_run(path, options["network"])
    figures = {key: options[key] for key in EnergyModel.options() if options[key] is not None}
    run.manifest.energy = replace(run.manifest.energy, **figures)
    return run
