"""The frame around every command that makes a run: its folder, its verdict and its report."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from beliefmesh.cli import output
from beliefmesh.cli.waiting import interruptibly, judging
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S


def make_run(
    record: Callable[[Path], object],
    *,
    out: Path | None,
    overwrite: bool = False,
    as_json: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT_S,
    keep: bool = False,
) -> None:
    """Call `record(folder)`, which fills the folder through a RunWriter, then judge and print.

    The folder is `out`, which is checked before `record` starts, or else a temporary one. That is
    removed again unless `keep` is set, logs are missing, or an error or Ctrl-C ends the run. A
    folder that is kept after a verdict gets a report. Exits with 1 unless the run passes.
    """
    from beliefmesh.report import write_report
    from beliefmesh.runs import layout, open_run
    from beliefmesh.runs.writer import check_folder
    from beliefmesh.verdict import judge_run, verify_run
    from beliefmesh.verdict.judge import require_time_limit

    require_time_limit(time_limit)
    if out is not None:
        check_folder(out, overwrite)
    folder = out or Path(tempfile.mkdtemp(prefix="beliefmesh-"))
    try:
        record(folder)
        run = open_run(folder)
        result = judging(lambda: verify_run(run, time_limit=time_limit), time_limit)
        kept = keep or out is not None or result.verdict == "incomplete"
        if kept:
            output.note(f"run folder: {folder}")
            try:
                judgement = judge_run(run, time_limit=time_limit)
                page = interruptibly(lambda: write_report(run, judgement=judgement))
                output.note(f"report: {page}")
            except OSError as problem:  # the verdict matters more
                output.warn(f"the report could not be written in {folder}: {problem.strerror}")
    except BaseException:
        if any(log.stat().st_size for log in (folder / layout.LOGS).glob("*.log")):
            output.note(f"the logs so far are in {folder}")
        elif out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if not kept:
        shutil.rmtree(folder, ignore_errors=True)
    output.finish(result, as_json)
