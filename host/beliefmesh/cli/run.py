"""`beliefmesh run`."""

from pathlib import Path
from typing import Annotated

import typer

from beliefmesh.cli import board_options, options
from beliefmesh.cli.finish import make_run
from beliefmesh.cli.site import open_site
from beliefmesh.errors import InputError
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S, DEFAULT_TOLERANCE, Scenario

SitePath = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SITE]",
        help="Positions, links, node-link JSON, a k7 trace or a run folder.",
        show_default="none: attached boards measure their radio",
    ),
]
Virtual = Annotated[
    bool, typer.Option("--virtual", help="Start a MicroPython process for each node.")
]
App = Annotated[
    Path | None, typer.Option(metavar="FILE", help="An application to run on each board.")
]
FleetPath = Annotated[
    Path | None,
    typer.Option(
        "--fleet",
        metavar="FILE",
        help="Take the boards' names and the key from a fleet.",
        show_default="a new key for each run",
    ),
]


def run(
    path: SitePath = None,
    virtual: Virtual = False,
    ports: board_options.Ports = None,
    fleet: FleetPath = None,
    app: App = None,
    replace_main: board_options.ReplaceMain = False,
    task: options.Task = None,
    b: options.MaxLinks = 3,
    weights: options.Weights = None,
    connect: options.Connect = False,
    radius: options.Radius = None,
    exponent: options.Exponent = 2.0,
    trace_channel: options.TraceChannel = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    channel: options.Channel = 1,
    seed: options.Seed = 0,
    duration: options.Duration = None,
    play_trace: options.PlayTrace = None,
    log: options.Log = "references",
    loss: options.Loss = 0.0,
    kill: options.Kill = None,
    reboot: options.Reboot = None,
    join: options.Join = None,
    tolerance: options.Tolerance = DEFAULT_TOLERANCE,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT_S,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Install on attached or virtual boards, let them form a network, and verify it.

    Example: beliefmesh run site.csv --radius 10 -b 3 --virtual --out run1
    """
    from beliefmesh.boards.images.firmware import read_app
    from beliefmesh.boards.testbed.attached import Setup
    from beliefmesh.cli import running
    from beliefmesh.plan import make_plan

    scenario = Scenario(
        task=task,
        b=b,
        weights=weights,
        connect=connect,
        channel=channel,
        loss=loss,
        seed=seed,
        play_trace=play_trace,
        faults=options.faults(kill, reboot, join),
        duration_s=duration,
        tolerance=tolerance,
        log=log,
        app=app is not None,
    )
    if virtual and (ports or fleet):
        raise InputError(f"--virtual and {'--port' if ports else '--fleet'} exclude each other")
    if play_trace and not virtual:
        raise InputError("--play-trace needs --virtual: attached boards hear their own radio")
    if path is None:
        reading = {"--radius": radius, "--trace-channel": trace_channel, "--encoding": encoding}
        reading |= {"--sheet": sheet, "--decimal": decimal, "--virtual": virtual or None}
        reading |= {"--weights given": weights == "given" or None}
        for option in (option for option, value in reading.items() if value is not None):
            raise InputError(f"{option} needs a SITE")
    site = None
    if path:
        site = open_site(
            path, radius, exponent, trace_channel, encoding, sheet, decimal, weights=weights
        )
    source = read_app(app) if app else None
    setup = Setup(app=source, replace_main=replace_main, overwrite=overwrite)

    def record(folder: Path) -> None:
        if virtual and site:
            running.on_virtual_boards(make_plan(site, scenario), folder, setup)
        else:
            running.on_desk(site, scenario, folder, setup, ports, fleet)

    keep = app is not None  # the readings are in the folder
    make_run(
        record, out=out, overwrite=overwrite, as_json=as_json, time_limit=time_limit, keep=keep
    )
