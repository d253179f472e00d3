"""`beliefmesh.sweep`."""

from contextlib import nullcontext
from typing import Any

from beliefmesh import feedback
from beliefmesh.api.load_site import AnyPath, read_site, tell_of
from beliefmesh.api.options import SIMULATE, SWEEP, VARIABLE, as_path, checked, takes
from beliefmesh.api.simulate import prepare, simulate
from beliefmesh.errors import InputError
from beliefmesh.result import Result
from beliefmesh.runs.sources import is_run
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site
from beliefmesh.sweeps.cluster import connect
from beliefmesh.sweeps.folder import SweepFolder
from beliefmesh.sweeps.grid import Grid, Values, Vary, make_grid, spelled
from beliefmesh.sweeps.options import SweepOptions
from beliefmesh.sweeps.rows import Sweep
from beliefmesh.sweeps.running import LoadedSite, Sweeping
from beliefmesh.sweeps.workers import Cores, Failure


@takes(SWEEP)
def sweep(site: Site | AnyPath, vary: Vary = None, *, out: AnyPath, **options: Any) -> Sweep:
    """Simulate every combination of `vary`, such as `{"b": [2, 3]}`, with each of `seeds` seeds.

    The other options of `simulate` hold for every run. `out` gets results.csv and plots.html, and
    runs that it has already are not done again.
    """
    own = SweepOptions.of(options)
    if own.workers and own.scheduler is not None:
        raise InputError("--workers is for this computer, and --scheduler has workers of its own")
    grid = make_grid(VARIABLE, options, vary, own.seeds)
    sites = _checked_sites(site, grid)
    name = next(each.site.name for each in sites if isinstance(each, LoadedSite))
    folder = SweepFolder(as_path(out, "a folder"), grid, name, own.overwrite)
    source = name if isinstance(site, Site) else str(as_path(site, "a site"))
    sweeping = Sweeping(grid, sites, folder, source)
    local = nullcontext(Cores(own.workers))
    with local if own.scheduler is None else connect(own.scheduler, feedback.warn) as workers:
        return sweeping.run(workers)


def _checked_sites(source: Site | AnyPath, grid: Grid) -> list[LoadedSite | Failure]:
    """For each combination its site, or why `simulate` would refuse it."""
    reading = list(SiteOptions.options())
    if not isinstance(source, Site) and is_run(as_path(source, "a site")):
        reading.append("weights")  # which say whether a run's radio or its links are the site
    loaded: dict[str, LoadedSite] = {}
    sites: list[LoadedSite | Failure] = []
    for combination in grid.combinations():
        options = grid.fixed | combination
        key = repr([options[keyword] for keyword in reading])
        try:
            if key not in loaded:
                loaded[key] = LoadedSite(read_site(source, options), _simulate_loaded)
            prepare(loaded[key].site, checked(SIMULATE, _without_reading(options)))
            sites.append(loaded[key])
        except InputError as problem:
            sites.append(Failure(str(problem)))
    _refuse_hopeless_values(grid, sites)
    tell_of(*(each.site for each in loaded.values() if each.site is not source))
    return sites


def _refuse_hopeless_values(grid: Grid, sites: list[LoadedSite | Failure]) -> None:
    """A value that can run in no combination is a mistake. Other refusals become rows."""
    pairs = list(zip(grid.combinations(), sites, strict=True))
    runnable = [combination for combination, site in pairs if isinstance(site, LoadedSite)]
    for combination, site in pairs:
        if isinstance(site, LoadedSite):
            continue
        if not runnable:
            raise InputError(site.cause)
        for keyword, value in combination.items():
            if all(other[keyword] != value for other in runnable):
                raise InputError(f"--vary {keyword}={spelled(value)}: {site.cause}")


def _simulate_loaded(site: Site, options: Values) -> Result:
    return simulate(site, **_without_reading(options))


def _without_reading(options: Values) -> Values:
    return {key: value for key, value in options.items() if key not in SiteOptions.options()}
