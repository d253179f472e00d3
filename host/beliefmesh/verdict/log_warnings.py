"""What a reader of a result should know about the logs that it rests on."""

from collections.abc import Iterator

from beliefmesh.logs.history import SILENT_S, Gap, History
from beliefmesh.runs.run import Run
from beliefmesh.verdict import misfits
from beliefmesh.wording import counted

_MOST_NODES = 10  # with one warning each; a run folder's report lists them all
_MOST_SPANS = 3


def log_warnings(run: Run) -> list[str]:
    warnings = run.warnings
    if not run.manifest.finished:
        warnings.append(f"the run was cut off, so it is judged at {run.judged_s:.1f} s")
    for jam in run.jams:
        if jam.at_s <= run.judged_s < jam.end_s:
            warnings.append(f"{jam.node or 'every node'} was still jammed when the run ended")
    if not run.hosted:
        warnings += _early_stop(run)
    if len(run.node_versions) > 1:
        warnings.append(f"the nodes ran mixed versions: {', '.join(sorted(run.node_versions))}")
    for describe in (_losses, _restarts, _strangers, misfits.other_settings):
        warnings += _first_few([text for name in run.names for text in describe(run, name)])
    return [*warnings, *_first_few(misfits.shunned(run)), *misfits.wary(run)]


def _first_few(found: list[str]) -> list[str]:
    more = len(found) - _MOST_NODES
    return found[:_MOST_NODES] + ([f"and {more} more like the last"] if more > 0 else [])


def _early_stop(run: Run) -> Iterator[str]:
    """Say which board set the judged moment: it may have been fetched first, or have died."""
    powered = (name for name in run.names if name not in run.batteries)
    boots = {name: run.histories[name].boot_at(run.judged_s) for name in powered}
    ends = {
        name: boot.end_s for name, boot in boots.items() if boot and run.running(name, run.judged_s)
    }
    if ends and run.end_s - run.judged_s > SILENT_S:
        yield (
            f"judged at {run.judged_s:.1f} s, when {min(ends, key=ends.__getitem__)} was the "
            f"first to stop; the logs go on for {run.end_s - run.judged_s:.0f} s"
        )


def _losses(run: Run, name: str) -> Iterator[str]:
    history = run.histories[name]
    parts = [*_gaps(history)]
    if history.damaged:
        parts.append(counted(history.damaged, "damaged line"))
    if parts:
        yield f"the log of {name} has " + " and ".join(parts)


def _gaps(history: History) -> Iterator[str]:
    gaps = history.gaps()
    spans = [_span(gap) for gap in gaps[:_MOST_SPANS]]
    if gaps:
        lost = sum(gap.records for gap in gaps)
        how_many = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        where = ", ".join(spans) + (", ..." if len(gaps) > _MOST_SPANS else "")
        yield f"{how_many} of {counted(lost, 'record')} ({where})"


def _span(gap: Gap) -> str:
    start, end = f"{gap.from_s:.1f}", f"{gap.to_s:.1f}"
    if gap.at_start:
        return f"before {end} s"
    return f"at {end} s" if start == end else f"at {start}-{end} s"


def _restarts(run: Run, name: str) -> Iterator[str]:
    asked = [fault for fault in run.faults if fault.node == name and fault.kind != "kill"]
    boots = run.histories[name].boots
    starts_late = run.switched_off(name, 0.0)
    if run.hosted and len(boots) > len(asked) + (not starts_late):
        times = ", ".join(
            f"{boot.start_s:.1f} s ({boot.cause or 'no cause'})" for boot in boots[1:]
        )
        yield f"{name} restarted more often than the run asked for: at {times}"


def _strangers(run: Run, name: str) -> Iterator[str]:
    for mac in sorted(run.histories[name].strangers - set(run.macs.values())):
        yield f"the log of {name} holds records of another board, {mac.hex(':')}; they are left out"
