"""The SITE argument of a command."""

from pathlib import Path
from typing import TYPE_CHECKING

from beliefmesh.cli import output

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
) -> "Site":
    """Load a site, and tell the user what was chosen or doubted on the way."""
    from beliefmesh.sites import load_site

    site = load_site(
        path,
        radius=radius,
        exponent=exponent,
        trace_channel=trace_channel,
        encoding=encoding,
        sheet=sheet,
        decimal=decimal,
    )
    for note in site.notes:
        output.note(note)
    for warning in site.warnings:
        output.warn(warning)
    return site
