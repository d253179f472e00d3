"""`beliefmesh report`."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beliefmesh import feedback
from beliefmesh.api.options import VERIFY
from beliefmesh.api.waiting import interruptibly, judging
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, RunPath, with_flags
from beliefmesh.errors import InputError
from beliefmesh.wording import counted

if TYPE_CHECKING:
    from beliefmesh.runs import Run


def _export(what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"Also write {what}.", rich_help_panel="Exports")


@with_flags(VERIFY)
def report(
    path: RunPath,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="The page, or a folder for it.", show_default="in or beside RUN"
        ),
    ] = None,
    csv: Annotated[Path | None, _export("the result as a table")] = None,
    graphml: Annotated[Path | None, _export("the result as a graph")] = None,
    svg: Annotated[Path | None, _export("the maps as a figure")] = None,
    pcap: Annotated[Path | None, _export("the frames as a packet capture")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that exist.")
    ] = False,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Show what the network of a run did, in one HTML file that works offline.

    Example: beliefmesh report runs/monday --svg map.svg --csv links.csv
    """
    from beliefmesh.api.verify import open_as_asked
    from beliefmesh.report import write_csv, write_graphml, write_pcap, write_report, write_svg
    from beliefmesh.report.page import default_path
    from beliefmesh.runs import layout

    run = open_as_asked(path, options)
    new_folder = out if out and not out.suffix and not out.exists() else None
    page = out / layout.REPORT if out and (new_folder or out.is_dir()) else out or default_path(run)
    files = {"--out": page, "--csv": csv, "--graphml": graphml, "--svg": svg, "--pcap": pcap}
    _check_files(run, {flag: file for flag, file in files.items() if file}, new_folder, overwrite)
    judgement = judging(run, options["tolerance"], options["time_limit"])
    if new_folder:
        new_folder.mkdir(parents=True)
    feedback.note(f"report: {interruptibly(lambda: write_report(run, page, judgement))}")
    for file, write in ((csv, write_csv), (graphml, write_graphml), (svg, write_svg)):
        if file:
            interruptibly(partial(write, run, file, judgement))
            feedback.note(f"wrote {file}")
    if pcap:
        count, sent = write_pcap(run, pcap), judgement.result.frames or 0
        feedback.note(f"wrote {pcap}: {counted(count, 'frame')}, with zeros for their tags")
        if count < sent:
            feedback.warn(f"{pcap} lacks {sent - count:,} frames that were sent but not logged")
    output.finish(judgement.result, as_json)


def _check_files(
    run: "Run", files: dict[str, Path], new_folder: Path | None, overwrite: bool
) -> None:
    """Before anything is solved or written. Only an earlier report is replaced unasked."""
    from beliefmesh.report.page import is_report
    from beliefmesh.runs import layout

    own = [run.path, *(log for logs in run.log_paths.values() for log in logs)]
    if run.is_folder:
        own += [run.path / name for name in layout.OWN_FILES if name != layout.REPORT]
    taken = {os.path.realpath(file): "part of the run" for file in own}
    for flag, file in files.items():
        if file.is_dir() or file == new_folder:
            raise InputError(f"{flag} {file}: this is a folder; name a file")
        if use := taken.get(os.path.realpath(file)):
            raise InputError(f"{flag} {file}: this file is {use}; name another")
        if not file.parent.is_dir() and file.parent != new_folder:
            raise InputError(f"{flag} {file}: there is no folder {file.parent}")
        if file.is_file() and not overwrite and not (flag == "--out" and is_report(file)):
            raise InputError(f"{file} exists: give {flag} another name, or add --overwrite")
        taken[os.path.realpath(file)] = f"also named by {flag}"
