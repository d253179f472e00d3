"""`beliefmesh solve`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from beliefmesh.cli import options, output
from beliefmesh.cli.site import open_site
from beliefmesh.cli.waiting import interruptibly
from beliefmesh.errors import InputError
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S, Scenario

_ITERATIVE = "Max-product and dual descent"

Method = Annotated[
    Literal["exact", "lp", "bp", "dual", "smoothed-dual"],
    typer.Option(
        metavar="NAME",
        help="exact: the proven optimum. lp: its bound alone. bp: max-product. "
        "dual, smoothed-dual: coordinate descent, for links.",
    ),
]
TimeLimit = Annotated[
    float, typer.Option(metavar="S", help="Seconds that the method may take for each task.")
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="F",
        help="Fail if the gap to the method's own bound is larger.",
        show_default="any valid answer passes",
    ),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Keep result.json and instance.json here.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace those two files.")]
# Taken, so that one set of options serves `simulate` and `solve` alike.
_RADIO_ONLY = typer.Option(hidden=True)
Passes = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Most passes over the nodes.",
        show_default="bp 300, dual 100, smoothed-dual 2000",
        rich_help_panel=_ITERATIVE,
    ),
]
Seed = Annotated[
    int, typer.Option(metavar="N", help="Seed of a random order.", rich_help_panel=_ITERATIVE)
]
Messages = Annotated[
    Literal["broadcast", "per-neighbor"] | None,
    typer.Option(
        metavar="FORM",
        help="bp: broadcast or per-neighbor.",
        show_default="broadcast",
        rich_help_panel=_ITERATIVE,
    ),
]
Schedule = Annotated[
    Literal["synchronous", "random"] | None,
    typer.Option(
        metavar="ORDER",
        help="bp: synchronous, or one random node at a time.",
        show_default="synchronous",
        rich_help_panel=_ITERATIVE,
    ),
]
Damping = Annotated[
    float | None,
    typer.Option(
        metavar="F",
        help="bp: the share of the old message to keep; 0 is undamped.",
        show_default="0.5",
        rich_help_panel=_ITERATIVE,
    ),
]
Repair = Annotated[
    Literal["full", "minimal"] | None,
    typer.Option(
        metavar="HOW",
        help="bp: minimal only makes the answer valid; full also improves it.",
        show_default="full",
        rich_help_panel=_ITERATIVE,
    ),
]


def solve(
    path: options.SitePath,
    method: Method = "exact",
    task: options.Task = None,
    b: options.MaxLinks = 3,
    weights: options.Weights = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT_S,
    tolerance: Tolerance = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: options.Json = False,
    radius: options.Radius = None,
    exponent: options.Exponent = 2.0,
    trace_channel: options.TraceChannel = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    kill: options.Kill = None,
    reboot: options.Reboot = None,
    join: options.Join = None,
    passes: Passes = None,
    seed: Seed = 0,
    messages: Messages = None,
    schedule: Schedule = None,
    damping: Damping = None,
    repair: Repair = None,
    channel: Annotated[int, _RADIO_ONLY] = 1,
    loss: Annotated[float, _RADIO_ONLY] = 0.0,
    duration: Annotated[float | None, _RADIO_ONLY] = None,
) -> None:
    """Solve a site on this computer, with no nodes and no radio.

    With faults, it solves for the nodes that are alive after the last.

    Example: beliefmesh solve site.csv --radius 10 -b 3 --method bp
    """
    from beliefmesh.api.solve import Request, posed_site, solve_site
    from beliefmesh.runs import layout
    from beliefmesh.sites.nodelink import to_node_link

    request = Request(
        method=method,
        task=task,
        b=b,
        faults=options.faults(kill, reboot, join),
        time_limit=time_limit,
        tolerance=tolerance,
        seed=seed,
        passes=passes,
        messages=messages,
        schedule=schedule,
        damping=damping,
        repair=repair,
    )
    _ignore_radio(Scenario(channel=channel, loss=loss, duration_s=duration))
    if out is not None:
        _check_folder(out, overwrite)
    site = open_site(
        path, radius, exponent, trace_channel, encoding, sheet, decimal, weights=weights
    )
    if weights == "measured" and site.trace is None:
        raise InputError(
            f"--weights measured: {site.name} holds no measurements; "
            "`beliefmesh simulate` lets nodes make them"
        )
    posed = posed_site(site, request)
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
    result = interruptibly(lambda: solve_site(posed, request, output.note))
    if out is not None:
        layout.write_json(out / layout.INSTANCE, to_node_link(posed))
        layout.write_json(out / layout.RESULT, result.to_dict())
        output.note(f"result: {out / layout.RESULT}")
    output.finish(result, as_json)


def _ignore_radio(given: Scenario) -> None:
    for option, field in (
        ("--channel", "channel"),
        ("--loss", "loss"),
        ("--duration", "duration_s"),
    ):
        if getattr(given, field) != getattr(Scenario, field):
            output.warn(f"{option} has no effect: `solve` uses no radio")


def _check_folder(folder: Path, overwrite: bool) -> None:
    from beliefmesh.runs import layout

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder}: this is a file; name a folder")
    if layout.is_run_folder(folder):
        raise InputError(
            f"--out {folder}: this holds a run, with a result of its own; name another"
        )
    for file in (folder / layout.RESULT, folder / layout.INSTANCE):
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists: choose another --out, or add --overwrite")
