"""Does the runs that a sweep still lacks, and keeps its folder current while they end."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rich import progress

from beliefmesh import feedback
from beliefmesh.result import Result
from beliefmesh.sites.site import Site
from beliefmesh.sweeps.folder import PLOTS, RESULTS, SweepFolder, digest
from beliefmesh.sweeps.grid import Grid, Values
from beliefmesh.sweeps.page import plots_page
from beliefmesh.sweeps.rows import Row, Sweep, error_row, row_of, to_csv
from beliefmesh.sweeps.workers import Failure, Workers

_WRITING_SHARE = 0.02  # of the time, which bounds how often a large sweep's files are rewritten


@dataclass(frozen=True, eq=False)
class LoadedSite:
    """What a worker needs besides a run's own options. It travels once for all runs that use it."""

    site: Site
    simulate: Callable[[Site, Values], Result]

    def __call__(self, options: Values) -> Row:
        return row_of(self.simulate(self.site, options))

    @cached_property
    def digest(self) -> str:
        return digest(self.site)


class Sweeping:
    def __init__(
        self, grid: Grid, sites: Sequence[LoadedSite | Failure], folder: SweepFolder, source: str
    ) -> None:
        """`sites` has an entry for each combination: a Failure if that one cannot run."""
        self._grid, self._folder, self._source = grid, folder, source
        self._runs = grid.runs()
        self._rows: dict[int, Row] = {}
        self._missing: list[tuple[int, LoadedSite]] = []
        self._reused = 0
        for index, run in enumerate(self._runs):
            site = sites[index // len(grid.seeds)]
            if isinstance(site, Failure):
                self._rows[index] = error_row(site.cause)
            elif row := folder.kept_row(run, site.digest):
                self._rows[index] = row
                self._reused += 1
            else:
                self._missing.append((index, site))

    def run(self, workers: Workers) -> Sweep:
        self._folder.begin()
        self._write()
        total = len(self._runs)
        if self._reused:
            feedback.note(f"{self._reused:,} of {total:,} runs are in {self._folder.path} already")
        try:
            self._run_missing(workers)
        except BaseException:
            with suppress(OSError):
                self._write()
            feedback.note(
                f"stopped after {len(self._rows):,} of {total:,} runs; "
                f"the same sweep into {self._folder.path} does the rest"
            )
            raise
        sweep = self._write()
        feedback.note(f"results: {self._folder.path / RESULTS}")
        feedback.note(f"plots: {self._folder.path / PLOTS}")
        return sweep

    def _run_missing(self, workers: Workers) -> None:
        calls = [(site, self._grid.fixed | self._runs[index]) for index, site in self._missing]
        write_at = 0.0
        with (
            _progress_bar(len(self._rows), len(self._runs)) as advance,
            closing(workers.run(calls)) as outcomes,
        ):
            for call, outcome in outcomes:
                index, site = self._missing[call]
                if isinstance(outcome, Failure):  # not kept, so the next sweep tries it again
                    self._rows[index] = error_row(outcome.cause)
                else:
                    self._folder.add(self._runs[index], site.digest, outcome)
                    self._rows[index] = outcome
                advance()
                if (started := time.monotonic()) >= write_at:
                    with suppress(PermissionError):  # Windows, while a spreadsheet has it open
                        self._write()
                    write_at = started + (time.monotonic() - started) / _WRITING_SHARE

    def _write(self) -> Sweep:
        rows = [self._runs[index] | self._rows[index] for index in sorted(self._rows)]
        passed = sum(row["verdict"] == "pass" for row in rows)
        sweep = Sweep(
            verdict="pass" if passed == len(self._runs) else "fail",
            varied=list(self._grid.varied),
            rows=rows,
            reused=self._reused,
        )
        self._folder.write(RESULTS, to_csv(sweep))
        self._folder.write(PLOTS, plots_page(sweep, self._grid, self._source))
        return sweep


@contextmanager
def _progress_bar(done: int, total: int) -> Iterator[Callable[[], Any]]:
    with progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "runs, time left",
        progress.TimeRemainingColumn(),
        console=feedback.stderr,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=2,
        speed_estimate_period=600,  # a run can take minutes
        disable=not feedback.shows_progress(),
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)
