"""The SITE argument of a command."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from beliefmesh.cli import output
from beliefmesh.scenario import Weights

if TYPE_CHECKING:
    from beliefmesh.cli.options import DecimalMark
    from beliefmesh.sites.site import Site


def open_site(
    path: Path,
    radius: float | None,
    exponent: float,
    trace_channel: int | None,
    encoding: str | None,
    sheet: str | None,
    decimal: "DecimalMark | None" = None,
    *,
    weights: Weights | None = None,
) -> "Site":
    """Load a site file or a run, and tell the user what was chosen or doubted on the way."""
    from beliefmesh.runs.sources import is_run
    from beliefmesh.sites import load_site
    from beliefmesh.sites.options import SiteOptions

    given = SiteOptions(radius, exponent, trace_channel, encoding, sheet, decimal)
    if is_run(path):
        from beliefmesh.replay import site_from_run
        from beliefmesh.runs import open_run

        site = site_from_run(open_run(path), radio=weights == "measured")
        unused = given.unused(set(), str(path), "a run")
        site = replace(site, warnings=(*site.warnings, *unused))
    else:
        site = load_site(path, **asdict(given))
    for note in site.notes:
        output.note(note)
    for warning in site.warnings:
        output.warn(warning)
    return site
