"""The same work on many boards at once."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event
from typing import TypeVar

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from beliefmesh import feedback
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.errors import BoardsFailed, InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Report = Callable[[float], None]


def attempt_all(
    work: Callable[[Item], Answer], items: Sequence[Item], leaving: Event | None = None
) -> list[Answer | BoardError]:
    """Each item's answer, or the error of its board. One board's failure stops no other.

    After Ctrl-C, `leaving` is set, and the work is waited for so that no port closes under it.
    """

    def attempt(item: Item) -> Answer | BoardError:
        try:
            return work(item)
        except BoardError as problem:
            return problem

    with ThreadPoolExecutor(max(1, len(items))) as pool:
        try:
            return list(pool.map(attempt, items))
        finally:
            if leaving:
                leaving.set()


def each_board(
    labels: Mapping[Item, str], doing: str, job: Callable[[Item, Report], Answer]
) -> tuple[dict[Item, Answer], list[InputError]]:
    """What the job gave where it worked, and why it failed elsewhere, in the order of `labels`.

    A job reports the share that it has done, for its bar. After Ctrl-C, its next report ends it.
    """
    interrupted = Event()
    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        console=feedback.stderr,
        transient=True,
        disable=not feedback.shows_progress(),
    )

    def work(board: Item) -> Answer:
        bar = bars.add_task(feedback.plain(f"{doing} {labels[board]}").plain, total=None)

        def report(share: float) -> None:
            if interrupted.is_set():
                raise CancelledError
            bars.update(bar, total=1, completed=share)

        outcome = job(board, report)
        bars.update(bar, total=1, completed=1)
        return outcome

    with bars:
        ends = dict(zip(labels, attempt_all(work, list(labels), interrupted), strict=True))
    outcomes = {board: end for board, end in ends.items() if not isinstance(end, BoardError)}
    return outcomes, [end for end in ends.values() if isinstance(end, BoardError)]


def raise_any(problems: Sequence[InputError], done: object = None) -> None:
    if problems:
        raise BoardsFailed(problems, done)


def require_all(outcomes: Sequence[Answer | BoardError]) -> list[Answer]:
    """The answers, or one error that has a line for each board that failed."""
    raise_any([outcome for outcome in outcomes if isinstance(outcome, BoardError)])
    return [outcome for outcome in outcomes if not isinstance(outcome, BoardError)]
