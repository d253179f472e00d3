"""`beliefmesh deploy`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from beliefmesh import scenario
from beliefmesh.cli import board_options, options
from beliefmesh.errors import InputError

_KEPT = "Kept in the fleet file"


def _kept(*names: str, help: str, first: str, metavar: str | None = None) -> Any:
    default = f"as before; at first {first}"
    return typer.Option(
        *names, metavar=metavar, help=help, show_default=default, rich_help_panel=_KEPT
    )


SitePath = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SITE]",
        help="Names the nodes and gives their weights.",
        show_default="the fleet's; with none, the boards measure the radio",
    ),
]
Task = Annotated[scenario.Task | None, _kept(help="What to choose.", first="all that it can")]
MaxLinks = Annotated[int | None, _kept("-b", metavar="N", help="Most links at a node.", first="3")]
Weights = Annotated[
    scenario.Weights | None,
    _kept(help="From the site, or from the radio.", first="given if the site has numbers"),
]
Connect = Annotated[
    bool | None,
    _kept("--connect/--no-connect", help="Join the network's pieces with bridges.", first="off"),
]
Channel = Annotated[int | None, _kept(metavar="N", help="The Wi-Fi channel.", first="1")]
App = Annotated[
    Path | None, _kept(metavar="FILE", help="An application to run on each board.", first="none")
]
Log = Annotated[scenario.LogLevel | None, _kept(help="How much to log.", first="sparse")]
LogTo = Annotated[Literal["flash", "serial"] | None, _kept(help="Where to log.", first="flash")]
Exponent = Annotated[
    float | None,
    typer.Option(
        metavar="P",
        help="A link of length d weighs d^-P and costs d^P.",
        show_default="2",
        rich_help_panel="Site",
    ),
]
NewKey = Annotated[
    bool, typer.Option("--new-key", help="Replace the key. Every board must then be deployed.")
]


def deploy(
    path: SitePath = None,
    ports: board_options.Ports = None,
    fleet_path: board_options.FleetPath = board_options.DEFAULT_FLEET,
    replace_main: board_options.ReplaceMain = False,
    new_key: NewKey = False,
    task: Task = None,
    b: MaxLinks = None,
    weights: Weights = None,
    connect: Connect = None,
    channel: Channel = None,
    app: App = None,
    log: Log = None,
    log_to: LogTo = None,
    radius: options.Radius = None,
    exponent: Exponent = None,
    trace_channel: options.TraceChannel = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
) -> None:
    """Set up the attached boards to run by themselves, as members of a fleet.

    Example: beliefmesh deploy -b 2 --connect --app thermometer.py
    """
    from beliefmesh.boards.fleet.file import Fleet, SiteSource, load_fleet
    from beliefmesh.cli.deploying import deploy_fleet

    fleet = load_fleet(fleet_path) if fleet_path.exists() else Fleet(fleet_path)
    shared = _given(task=task, b=b, weights=weights, connect=connect, channel=channel)
    shared |= _given(app=app and fleet.relative(app), log=log, log_to=log_to)
    fleet.settings = replace(fleet.settings, **shared)
    reading = _given(radius=radius, exponent=exponent, trace_channel=trace_channel)
    reading |= _given(encoding=encoding, sheet=sheet, decimal=decimal)
    if path and not (fleet.site and fleet.site.path == fleet.relative(path)):
        fleet.site = SiteSource(fleet.relative(path))
    if fleet.site:
        fleet.site = replace(fleet.site, **reading)
    elif reading:
        raise InputError(f"--{next(iter(reading)).replace('_', '-')}: this needs a SITE")
    deploy_fleet(fleet, ports, replace_main=replace_main, new_key=new_key)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
