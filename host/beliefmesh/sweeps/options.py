"""The options that a sweep has besides those of `simulate`."""

from dataclasses import dataclass
from functools import partial

from beliefmesh.options import OptionGroup, at_least, option

_option = partial(option, panel="Sweep")


@dataclass(frozen=True, kw_only=True)
class SweepOptions(OptionGroup):
    seeds: int = _option(
        1, "Runs of each combination, with seeds counted from --seed.", "N", must=at_least(1)
    )
    workers: int | None = _option(
        None, "Runs at a time on this computer.", "N", must=at_least(1), unset="one for each core"
    )
    scheduler: str | None = _option(None, "Run on the Dask cluster of this scheduler.", "ADDRESS")
    overwrite: bool = _option(False, "Discard an earlier sweep in the --out folder.")
