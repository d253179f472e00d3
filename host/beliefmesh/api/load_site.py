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
    site = read_site(source, options)
    if site is not source:
        tell_of(site)
    return site


def read_site(source: Site | AnyPath, options: dict[str, Any]) -> Site:
    reading = SiteOptions.of(options)
    if isinstance(source, Site):
        for each in reading.changed():
            raise InputError(f"{each.keyword}: {source.name} is loaded; give this to load_site")
        return source
    path = as_path(source, "a site")
    if is_run(path):
        site = site_from_run(open_run(path), radio=options.get("weights") == "measured")
        return replace(site, warnings=(*site.warnings, *reading.unused(set(), str(path), "a run")))
    return sites.load_site(path, **asdict(reading))


def tell_of(*loaded: Site) -> None:
    """Each note and warning once, however many readings of a file have it."""
    for note in dict.fromkeys(note for site in loaded for note in site.notes):
        feedback.note(note)
    for warning in dict.fromkeys(warning for site in loaded for warning in site.warnings):
        feedback.warn(warning)
