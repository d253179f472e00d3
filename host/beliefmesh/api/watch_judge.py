"""A watch's folder, verdict and report, made in another process so that no gateway waits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from beliefmesh import feedback
from beliefmesh.energy import EnergyModel
from beliefmesh.errors import InputError
from beliefmesh.gateway.folder import Picture, write_folder
from beliefmesh.report import write_report
from beliefmesh.result import Result
from beliefmesh.runs import layout, open_run
from beliefmesh.runs.manifest import keep_energy
from beliefmesh.sites.site import Site
from beliefmesh.sweeps.workers import Background, Failure
from beliefmesh.verdict.judge import judge_run, keep_result

# After a change, and without one. Each rewrites files, on what is often an SD card.
_VERDICT_S = 1.0, 15.0
_REPORT_S = 10.0, 60.0


@dataclass(frozen=True)
class Assessor:
    folder: Path
    site: Site | None
    tolerance: float
    time_limit: float
    energy: EnergyModel = field(default_factory=EnergyModel)

    def __call__(self, picture: Picture, *, with_report: bool) -> Result:
        status = replace(picture.status, tolerance=self.tolerance)
        try:
            write_folder(self.folder, replace(picture, status=status), self.site)
            keep_energy(self.folder, self.energy)
            run = open_run(self.folder)
            judgement = judge_run(run, None, self.time_limit)
            if with_report:
                page = write_report(run, self.folder / f"{layout.REPORT}.part", judgement)
                page.replace(self.folder / layout.REPORT)  # a browser never finds half of one
        except OSError as problem:
            raise InputError.of(problem) from None
        return keep_result(run, judgement)


class _Schedule:
    def __init__(self, pauses: tuple[float, float]) -> None:
        self._pauses, self._revision, self._at_s = pauses, -1, -math.inf

    def start(self, revision: int, now_s: float) -> bool:
        if is_due := now_s >= self._at_s + self._pauses[revision == self._revision]:
            self._revision, self._at_s = revision, now_s
        return is_due


class LiveJudge:
    def __init__(self, assessor: Assessor) -> None:
        self.result: Result | None = None
        self._assessor, self._process = assessor, Background()
        self._verdicts, self._reports = _Schedule(_VERDICT_S), _Schedule(_REPORT_S)
        self._failure: str | None = None

    def consider(self, revision: int, now_s: float, picture: Callable[[], Picture]) -> None:
        """Start on a verdict if one is due."""
        if not self._process.is_busy:
            with_report = self._reports.start(revision, now_s)
            if self._verdicts.start(revision, now_s) or with_report:
                self._process.start(partial(self._assessor, with_report=with_report), picture())

    def news(self) -> Result | None:
        """A verdict that has been reached since the last call. A failure costs only that one."""
        outcome: Result | Failure | None = self._process.outcome()
        if isinstance(outcome, Failure):
            if outcome.cause != self._failure:
                feedback.warn(f"no verdict, though readings are still kept: {outcome.cause}")
            self.result, self._failure = None, outcome.cause
            return None
        if outcome:
            self.result, self._failure = outcome, None
        return outcome

    def close(self) -> None:
        self._process.close()
