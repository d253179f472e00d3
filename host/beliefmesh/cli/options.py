"""The arguments and options that several commands share. Imports nothing heavy."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from beliefmesh import scenario

_SITE = "Site"
_RUN = "Run"
_FAULTS = "Faults"

SitePath = Annotated[
    Path,
    typer.Argument(metavar="SITE", help="Positions, links, node-link JSON, a k7 trace, or a RUN."),
]
RunPath = Annotated[
    Path, typer.Argument(metavar="RUN", help="A run folder, a saved serial log or a capture.")
]
Network = Annotated[
    int | None,
    typer.Option(metavar="ID", help="Which network of a capture.", show_default="the busiest"),
]

Radius = Annotated[
    float | None,
    typer.Option(
        metavar="R",
        help="Radio range, for a site of positions.",
        show_default="one that connects the site",
        rich_help_panel=_SITE,
    ),
]
Exponent = Annotated[
    float,
    typer.Option(
        metavar="P", help="A link of length d weighs d^-P and costs d^P.", rich_help_panel=_SITE
    ),
]
TraceChannel = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Which channel of a trace to use.",
        show_default="its first",
        rich_help_panel=_SITE,
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="The site file's encoding, such as cp1252.", rich_help_panel=_SITE
    ),
]
DecimalMark = Literal["point", "comma"]
Decimal = Annotated[
    DecimalMark | None,
    typer.Option(help="The site file's decimal mark, where it is unclear.", rich_help_panel=_SITE),
]
Sheet = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Which sheet of a workbook to read.", rich_help_panel=_SITE),
]

Task = Annotated[
    scenario.Task | None,
    typer.Option(help="What to choose.", show_default="each that the site has numbers for"),
]
MaxLinks = Annotated[int, typer.Option("-b", metavar="N", help="Most links at a node.")]
Weights = Annotated[
    scenario.Weights | None,
    typer.Option(
        help="Take weights from the site, or let the nodes measure the radio.",
        show_default="measured for a trace, else given",
    ),
]
Connect = Annotated[
    bool, typer.Option("--connect", help="Join the pieces of the network with bridges.")
]

Channel = Annotated[
    int, typer.Option(metavar="N", help="The boards' Wi-Fi channel.", rich_help_panel=_RUN)
]
Seed = Annotated[
    int, typer.Option(metavar="N", help="Seed of all that is random.", rich_help_panel=_RUN)
]
Duration = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        help="Run exactly this many seconds.",
        show_default="until settled",
        rich_help_panel=_RUN,
    ),
]
PlayTrace = Annotated[
    float | None,
    typer.Option(
        metavar="SPEED",
        help="Play a trace in time, SPEED seconds of it in each second.",
        show_default="use its means",
        rich_help_panel=_RUN,
    ),
]
Log = Annotated[
    scenario.LogLevel,
    typer.Option(
        help="Log frames heard as references, with their payloads, or only a sparse sample.",
        rich_help_panel=_RUN,
    ),
]

Loss = Annotated[
    float,
    typer.Option(metavar="P", help="Extra loss for each reception.", rich_help_panel=_FAULTS),
]
Kill = Annotated[
    list[str] | None,
    typer.Option(metavar="NODE@S", help="Stop a node at second S.", rich_help_panel=_FAULTS),
]
Reboot = Annotated[
    list[str] | None,
    typer.Option(metavar="NODE@S", help="Restart a node at second S.", rich_help_panel=_FAULTS),
]
Join = Annotated[
    list[str] | None,
    typer.Option(metavar="NODE@S", help="Start a node only at second S.", rich_help_panel=_FAULTS),
]

Tolerance = Annotated[float, typer.Option(metavar="F", help="The gap that still passes.")]
OtherTolerance = Annotated[
    float | None,
    typer.Option(metavar="F", help="The gap that still passes.", show_default="the run's own"),
]
TimeLimit = Annotated[
    float, typer.Option(metavar="S", help="Seconds that the exact solver may take for each task.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the run in this folder.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier run in the --out folder.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]


def faults(
    kill: list[str] | None, reboot: list[str] | None, join: list[str] | None
) -> tuple[scenario.Fault, ...]:
    given: dict[scenario.FaultKind, list[str] | None] = {
        "kill": kill,
        "reboot": reboot,
        "join": join,
    }
    return tuple(
        scenario.Fault.parse(kind, text) for kind, texts in given.items() for text in texts or ()
    )
