"""Replaying every log of a run, and saying how far the node code bears them out."""

import json
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import asdict, dataclass, field

from beliefmesh.logs.reader import read_log
from beliefmesh.replay.follower import Follower, Moment, Outcome, Skip
from beliefmesh.replay.payloads import Payloads
from beliefmesh.result import Verdict
from beliefmesh.runs import Run
from beliefmesh.sites.notices import listed
from beliefmesh.wording import counted
from beliefmesh_node import NODE_VERSION

FORMAT = 1

# An altered `tx` also throws off those who heard it, and their clocks may be this far ahead.
_CLOCK_ERROR_S = 0.25
_LONGEST_DELAY_S = 5.0  # from a frame's `tx` to the record that says it was heard


@dataclass(frozen=True)
class Divergence:
    node: str
    at_s: float
    record: int | None
    kind: str
    file: str
    line: int
    detail: str

    def __str__(self) -> str:
        record = "a record" if self.record is None else f"record {self.record}"
        return (
            f"{self.node} at {self.at_s:.3f} s, {record} ({self.kind}; {self.file}, "
            f"line {self.line}): {self.detail}"
        )


@dataclass(kw_only=True)
class Replay:
    format: int = FORMAT
    verdict: Verdict
    """`fail` if a record diverges, and `incomplete` if a node's log could not be replayed."""
    nodes: list[str]
    """Those with records that were reproduced."""
    records: int
    """How many payloads, decisions, views, counts and parts of checkpoints matched."""
    divergences: list[Divergence] = field(default_factory=list)
    """The first of each node, earliest first. Those that only miss another's frame come last."""
    gaps: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why a log could not be replayed."""
    warnings: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps(asdict(self), allow_nan=False)


def replay_run(run: Run) -> Replay:
    """Feed each node's logged inputs to the node code, and compare all that it logged after."""
    outcomes = {}
    with closing(Payloads(run)) as payloads:
        for name in run.names:
            follower = Follower(run, name, payloads)
            for item in read_log(run.log_paths[name]):
                follower.take(item)
            outcomes[name] = follower.outcome
        senders = {skip.sender for each in outcomes.values() for skip in each.skips if skip.sender}
        unlogged = sorted(run.name_of(mac) for mac in senders if not payloads.has_log(mac))
    divergences = [found for name in run.names if (found := _divergence(run, name, outcomes[name]))]
    divergences.sort(key=lambda found: found.at_s - (_CLOCK_ERROR_S if found.kind == "tx" else 0))
    # A frame that its sender's log lacks is that log's fault, though a receiver may show it first.
    divergences.sort(key=lambda found: outcomes[found.node].first_finding is None)
    problems = list(_problems(run, outcomes, unlogged))
    return Replay(
        verdict="fail" if divergences else "incomplete" if problems else "pass",
        nodes=[name for name, outcome in outcomes.items() if outcome.compared],
        records=sum(outcome.compared for outcome in outcomes.values()),
        divergences=divergences,
        gaps=[gap for name, outcome in outcomes.items() for gap in _gaps(run, name, outcome)],
        problems=problems,
        warnings=list(run.manifest.warnings),
    )


def _problems(run: Run, outcomes: Mapping[str, Outcome], unlogged: list[str]) -> Iterator[str]:
    older = [name for name, outcome in outcomes.items() if outcome.other_versions]
    sparse = [name for name, outcome in outcomes.items() if outcome.sparse]
    idle = [
        name
        for name, outcome in outcomes.items()
        if not (
            outcome.compared or outcome.first_finding or outcome.other_versions or outcome.sparse
        )
        if not (run.switched_off(name, 0.0) and run.switched_off(name, float("inf")))
    ]
    others = "`verify`, `report` and `--explain` still work from what was logged"
    if older:
        versions = sorted({version for name in older for version in outcomes[name].other_versions})
        yield (
            f"the code differs: {listed(older)} ran node version {' and '.join(versions)}, "
            f"and this is version {NODE_VERSION}. {others}"
        )
    if sparse:
        yield f"{listed(sparse)} logged with --log sparse, which leaves out the inputs. {others}"
    if idle:
        yield f"no log with a whole checkpoint: {listed(idle)}"
    if unlogged:
        yield (
            f"the payloads of {listed(unlogged)} are in logs that are not here; "
            "a log replays alone only if it was written with --log payloads"
        )


def _gaps(run: Run, name: str, outcome: Outcome) -> Iterator[str]:
    by_sender: dict[bytes, list[Skip]] = {}
    for skip in outcome.skips:
        if skip.sender:
            if not _never_sent(run, name, skip):
                by_sender.setdefault(skip.sender, []).append(skip)
        elif skip.cause == "start":
            yield f"{name}: the log starts in the middle of a boot; {_resumed(run, name, skip)}"
        else:
            yield (
                f"{name}: a gap of {counted(skip.records, 'record')} after "
                f"{_at_s(run, name, skip.start):.1f} s; {_resumed(run, name, skip)}"
            )
    for sender, (first, *later) in by_sender.items():
        yield (
            f"{name}: a frame that it heard at {_at_s(run, name, first.start):.1f} s is not in the "
            f"log of {run.name_of(sender)}; {_resumed(run, name, first)}"
            + (f" (and {len(later)} more like this)" if later else "")
        )
    if outcome.torn:
        yield f"{name}: {outcome.torn} line{' is' if outcome.torn == 1 else 's are'} cut off"


def _resumed(run: Run, name: str, skip: Skip) -> str:
    if skip.end is None:
        return "no checkpoint of that boot follows"
    return f"replay resumes at the checkpoint of {_at_s(run, name, skip.end):.1f} s"


def _never_sent(run: Run, name: str, skip: Skip) -> bool:
    """Whether a frame that a log refers to is absent from a sender's log that was whole then."""
    history = run.histories.get(run.name_of(skip.sender)) if skip.sender else None
    heard_s = _at_s(run, name, skip.start)
    if history is None or (boot := history.boot_at(heard_s)) is None or boot.sparse:
        return False
    from_s, to_s = heard_s - _LONGEST_DELAY_S, heard_s + _CLOCK_ERROR_S
    return (
        (boot.start_s < from_s or (boot is history.boots[0] and boot.cause is not None))
        and boot.at_s(boot.last_ms) > to_s
        and not any(gap.from_s <= to_s and gap.to_s >= from_s for gap in history.gaps())
    )


def _divergence(run: Run, name: str, outcome: Outcome) -> Divergence | None:
    findings = [skip.unless_lost for skip in outcome.skips if _never_sent(run, name, skip)]
    finding = min(
        filter(None, [outcome.first_finding, *findings]), key=lambda each: each.moment, default=None
    )
    if finding is None:
        return None
    return Divergence(
        name,
        round(_at_s(run, name, finding.moment), 3),
        finding.number,
        finding.kind,
        str(finding.path),
        finding.line,
        finding.text,
    )


def _at_s(run: Run, name: str, moment: Moment) -> float:
    index, elapsed_ms = moment
    boots = (boot for boot in run.histories[name].boots if boot.index == index)
    return next((boot.at_s(elapsed_ms) for boot in boots), elapsed_ms / 1000)
