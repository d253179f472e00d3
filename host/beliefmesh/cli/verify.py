"""`beliefmesh verify`."""

from beliefmesh.cli import options, output
from beliefmesh.cli.waiting import judging
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S


def verify(
    path: options.RunPath,
    tolerance: options.OtherTolerance = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT_S,
    network: options.Network = None,
    as_json: options.Json = False,
) -> None:
    """Check what the nodes of a run chose against the optimum.

    Example: beliefmesh verify runs/monday --tolerance 0.01
    """
    from beliefmesh.runs import open_run
    from beliefmesh.verdict import verify_run

    run = open_run(path, network)
    output.finish(judging(lambda: verify_run(run, tolerance, time_limit), time_limit), as_json)
