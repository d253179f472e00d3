"""`beliefmesh solve`."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

import typer

from beliefmesh.cli import options, output
from beliefmesh.cli.site import open_site
from beliefmesh.errors import InputError
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S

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
    as_json: options.Json = False,
    radius: options.Radius = None,
    exponent: options.Exponent = 2.0,
    trace_channel: options.TraceChannel = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    passes: Passes = None,
    seed: Seed = 0,
    messages: Messages = None,
    schedule: Schedule = None,
    damping: Damping = None,
    repair: Repair = None,
) -> None:
    """Solve a site on this computer, with no nodes and no radio.

    Example: beliefmesh solve site.csv --radius 10 -b 3 --method bp
    """
    from beliefmesh.solving import Request, solve_site

    request = Request(
        method=method,
        task=task,
        b=b,
        time_limit=time_limit,
        tolerance=tolerance,
        seed=seed,
        passes=passes,
        messages=messages,
        schedule=schedule,
        damping=damping,
        repair=repair,
    )
    site = open_site(
        path, radius, exponent, trace_channel, encoding, sheet, decimal, weights=weights
    )
    if weights == "measured" and site.trace is None:
        raise InputError(
            f"--weights measured: {site.name} holds no measurements; "
            "`beliefmesh simulate` lets nodes make them"
        )
    with _ended_by_ctrl_c():
        result = solve_site(site, request, output.note)
    output.finish(result, as_json)


@contextmanager
def _ended_by_ctrl_c() -> Iterator[None]:
    """Python's own handler would wait for HiGHS to return. Nothing here needs cleaning up."""
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
