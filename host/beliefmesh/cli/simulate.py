"""`beliefmesh simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from beliefmesh.cli import options, output
from beliefmesh.cli.finish import make_run
from beliefmesh.cli.site import open_site
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S, DEFAULT_TOLERANCE, Scenario

_BOARDS = "Simulated boards"


def simulate(
    site: options.SitePath,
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
    power_on: Annotated[
        float,
        typer.Option(metavar="S", help="Boards start within this time.", rich_help_panel=_BOARDS),
    ] = 1.0,
    receive_ms: Annotated[
        float, typer.Option(help="Time for each frame received (assumed).", rich_help_panel=_BOARDS)
    ] = 1.0,
    update_ms: Annotated[
        float, typer.Option(help="Time for each update (assumed).", rich_help_panel=_BOARDS)
    ] = 3.0,
    drift_ppm: Annotated[
        float, typer.Option(help="Most that a clock drifts.", rich_help_panel=_BOARDS)
    ] = 40.0,
    rx_buffer: Annotated[
        int, typer.Option(metavar="BYTES", help="The receive buffer.", rich_help_panel=_BOARDS)
    ] = 3072,
    tolerance: options.Tolerance = DEFAULT_TOLERANCE,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT_S,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Run the node code on a simulated radio, and verify what it chose.

    Example: beliefmesh simulate site.csv --radius 10 -b 3 --loss 0.1 --kill n7@20
    """
    from beliefmesh import simulator
    from beliefmesh.plan import make_plan
    from beliefmesh.runs import RunWriter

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
    )
    hardware = simulator.Hardware(
        power_on_s=power_on,
        receive_ms=receive_ms,
        update_ms=update_ms,
        drift_ppm=drift_ppm,
        receive_buffer=rx_buffer,
    )
    reading = radius, exponent, trace_channel, encoding, sheet, decimal
    plan = make_plan(open_site(site, *reading, weights=weights), scenario)

    def record(folder: Path) -> None:
        writer = RunWriter(folder, plan, plan.macs, "simulated", overwrite=overwrite)
        with output.live_line() as show:
            simulator.simulate(plan, writer, hardware, show)

    make_run(record, out=out, overwrite=overwrite, as_json=as_json, time_limit=time_limit)
