"""Warnings about boards that do not fit in: other settings, and neighbors left alone."""

from collections.abc import Iterator
from math import isclose

from beliefmesh.logs.fields import Identity
from beliefmesh.runs.run import Run
from beliefmesh.sites.notices import listed

# A board's floats have single precision, and before MicroPython 1.26 print with only 7 digits.
_SAME_FLOAT = 2e-6
_TASKS = {"links": "only links", "centers": "only centers", "both": "links and centers"}
_REASONS = {
    "settings": "their settings differ",
    "reboots": "it kept rebooting",
    "flaps": "its link kept being lost",
    "unanswered": "it left too many probes and asks unanswered",
}
_NO_FAULT = "crowd"  # a full table must let somebody go


def other_settings(run: Run, name: str) -> Iterator[str]:
    own, usual = run.identities.get(name), run.identity
    if own is None or usual is None:
        return
    model = next(other for other, identity in run.identities.items() if identity is usual)
    if differences := ", and it ".join(_incompatible(own, usual)):
        yield f"{name} was deployed with other settings than {model}: it {differences}"
    elif keys := [
        key
        for key in ("b", "connect", "weight_scale", "cost_scale")
        if not isclose(getattr(own, key), getattr(usual, key), rel_tol=_SAME_FLOAT)
    ]:
        yield f"{name} was deployed with another {', '.join(keys)} than {model}"


def shunned(run: Run) -> list[str]:
    """A sentence for each board, first for those that most neighbors left alone."""
    by_whom: dict[str, dict[str, dict[str, None]]] = {}  # by board and reason, in order
    lasting = set()
    for name in run.names:
        for boot in run.judged_boots(name):
            is_on = boot is run.histories[name].boot_at(run.judged_s) and run.running(
                name, run.judged_s
            )
            for ms, shun in boot.shuns:
                if shun.reason != _NO_FAULT and boot.at_s(ms) <= run.judged_s:
                    board = run.name_of(shun.mac)
                    by_whom.setdefault(board, {}).setdefault(shun.reason, {})[name] = None
                    if is_on and boot.at_s(ms + shun.pause_ms) > run.judged_s:
                        lasting.add(board)
    sentences = []
    for board in sorted(by_whom, key=lambda board: -sum(map(len, by_whom[board].values()))):
        causes = ", and ".join(
            f"by {listed([*names])} ({_REASONS.get(reason, reason)})"
            for reason, names in by_whom[board].items()
        )
        still = "; that had not ended when the run did" if board in lasting else ""
        sentences.append(f"{board} was left alone {causes}{still}")
    return sentences


def wariness_s(run: Run) -> dict[str, float]:
    """For each node that grew wary, the most that it waited longer before it probed."""
    longest: dict[str, float] = {}
    for name in run.names:
        for boot in run.judged_boots(name):
            for ms, wait_ms in boot.wariness:
                if wait_ms and boot.at_s(ms) <= run.judged_s:
                    longest[name] = max(longest.get(name, 0.0), wait_ms / 1000)
    return longest


def wary(run: Run) -> Iterator[str]:
    if waits := wariness_s(run):
        yield (
            f"{listed([*waits])} gave up neighbors that were alive, and then took up to "
            f"{max(waits.values()):.1f} s longer to notice a death"
        )


def _incompatible(own: Identity, usual: Identity) -> Iterator[str]:
    if own.task != usual.task:
        yield f"chooses {_TASKS[own.task]} instead of {_TASKS[usual.task]}"
    if own.measured != usual.measured:
        kinds = ("measured", "given") if own.measured else ("given", "measured")
        yield "has {} weights instead of {} ones".format(*kinds)
