"""`beliefmesh.verify`."""

from typing import Any

from beliefmesh.api.load_site import AnyPath
from beliefmesh.api.options import VERIFY, as_path, takes
from beliefmesh.api.waiting import judging
from beliefmesh.result import Result
from beliefmesh.runs import open_run
from beliefmesh.verdict.judge import keep_result


@takes(VERIFY)
def verify(path: AnyPath, **options: Any) -> Result:
    """Check what the nodes chose against the optimum, from a run folder, logs or a capture."""
    run = open_run(as_path(path, "a run"), options["network"])
    return keep_result(run, judging(run, options["tolerance"], options["time_limit"]))
