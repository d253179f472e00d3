"""`beliefmesh.load_site`."""

from dataclasses import asdict, replace
from os import PathLike
from typing import Any

from beliefmesh import feedback, sites
from beliefmesh.api.options import LOAD_SITE, as_path, takes
from beliefmesh.errors import InputError
from beliefmesh.replay import site_from_run
from beliefmesh.runs.sources import is_run, open_run
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site

AnyPath = str | PathLike[str]


@takes(LOAD_SITE)
def load_site(path: AnyPath, **options: Any) -> Site:
    """Read a site file, or take a run's network as a site: with `weights="measured"`, its radio."""
    return open_site(path, options)


def open_site(source: Site | AnyPath, options: dict[str, Any]) -> Site:
    """Load the site unless it is loaded, and tell the user what was chosen or doubted."""
    reading = SiteOptions.of(options)
    if isinstance(source, Site):
        for each in reading.changed():
            raise InputError(f"{each.keyword}: {source.name} is loaded; give this to load_site")
        return source
    path = as_path(source, "a site")
    if is_run(path):
        site = site_from_run(open_run(path), radio=options.get("weights") == "measured")
        site = replace(site, warnings=(*site.warnings, *reading.unused(set(), str(path), "a run")))
    else:
        site = sites.load_site(path, **asdict(reading))
    for note in site.notes:
        feedback.note(note)
    for warning in site.warnings:
        feedback.warn(warning)
    return site
