"""`beliefmesh sweep`."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

import beliefmesh
from beliefmesh.api.options import SWEEP
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, SitePath, with_flags
from beliefmesh.wording import counted

Out = Annotated[
    Path,
    typer.Option(
        metavar="DIR",
        help="The folder for results.csv and plots.html. Runs that it has are not done again.",
        rich_help_panel="Sweep",
    ),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OPTION=A,B",
        help="The values to try for any option of simulate; repeatable.",
        rich_help_panel="Sweep",
    ),
]


@with_flags(SWEEP)
def sweep(
    site: SitePath, out: Out, vary: Vary = None, as_json: Json = False, **options: Any
) -> None:
    """Simulate every combination of some options, on all cores, and plot the results.

    Example: beliefmesh sweep site.csv --vary b=2,3,5 --vary loss=0,0.1 --seeds 5 --out sweep1
    """
    from beliefmesh.sweeps.summary import summary

    done = beliefmesh.sweep(site, vary, out=out, **options)
    if as_json:
        print(done.to_json())
    else:
        verdicts = Counter(row["verdict"] for row in done.rows)
        counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
        output.headline(done.verdict, f"{counted(len(done.rows), 'run')}: {counts}")
        output.table(summary(done))
        errors = Counter(row["problems"] for row in done.rows if row["verdict"] == "error")
        output.itemize([f"{counted(count, 'error')}: {cause}" for cause, count in errors.items()])
    if done.verdict != "pass":
        raise typer.Exit(1)
