"""The frame around everything that makes a run: its folder, its verdict and its report."""

import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from beliefmesh import feedback
from beliefmesh.api.options import RecordingOptions
from beliefmesh.api.waiting import interruptibly, judging
from beliefmesh.energy import EnergyModel
from beliefmesh.report import write_report
from beliefmesh.result import Result
from beliefmesh.runs import layout, open_run
from beliefmesh.runs.manifest import keep_energy
from beliefmesh.runs.writer import check_folder
from beliefmesh.scenario import FaultOptions, Jam, Scenario
from beliefmesh.verdict.judge import keep_result


def scenario_of(options: Mapping[str, Any], **others: Any) -> Scenario:
    """With the faults and jams that the options spell out."""
    written = FaultOptions.of(options)
    jams = tuple(map(Jam.parse, written.jam or ()))
    scenario = Scenario.of(options, faults=written.parse(), jams=jams, **others)
    if scenario.burst and not scenario.loss:
        feedback.warn("--burst has no effect without --loss, the share of time that bursts take")
    return scenario


def make_run(
    record: Callable[[Path], object],
    options: RecordingOptions,
    energy: EnergyModel | None = None,
    *,
    keep: bool = False,
) -> Result:
    """Call `record(folder)`, which fills the folder through a RunWriter, and judge the run.

    The folder is `out`, which is checked before `record` starts, or else a temporary one. That is
    removed again unless `keep` is set, logs are missing, or an error or Ctrl-C ends the run. A
    folder that is kept after a verdict gets a report.
    """
    out = options.out
    if out is not None:
        check_folder(out, options.overwrite)
    folder = out or Path(tempfile.mkdtemp(prefix="beliefmesh-"))
    try:
        record(folder)
        keep_energy(folder, energy or EnergyModel())
        run = open_run(folder)
        judgement = judging(run, None, options.time_limit)
        result = keep_result(run, judgement)
        kept = keep or out is not None or result.verdict == "incomplete"
        if kept:
            feedback.note(f"run folder: {folder}")
            try:
                page = interruptibly(lambda: write_report(run, judgement=judgement))
                feedback.note(f"report: {page}")
            except OSError as problem:  # the verdict matters more
                feedback.warn(f"the report could not be written in {folder}: {problem.strerror}")
    except BaseException:
        if any(log.stat().st_size for log in (folder / layout.LOGS).glob("*.log")):
            feedback.note(f"the logs so far are in {folder}")
        elif out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if not kept:
        shutil.rmtree(folder, ignore_errors=True)
    return result
