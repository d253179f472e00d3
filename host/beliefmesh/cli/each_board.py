"""Doing one job on several boards at once, with a progress bar for each, and saying how it went."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from typing import TypeVar

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from beliefmesh.boards.serial.parallel import attempt_all
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.cli import output
from beliefmesh.errors import InputError

Board = TypeVar("Board")
Outcome = TypeVar("Outcome")
Report = Callable[[float], None]


def each_board(
    labels: Mapping[Board, str], doing: str, job: Callable[[Board, Report], Outcome]
) -> tuple[dict[Board, Outcome], list[InputError]]:
    """What the job gave where it worked, and why it failed elsewhere, in the order of `labels`.

    A job reports the share that it has done. After Ctrl-C, its next report ends it.
    """
    interrupted = threading.Event()
    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        console=output.stderr,
        transient=True,
        disable=not output.stderr.is_terminal,
    )

    def work(board: Board) -> Outcome:
        bar = bars.add_task(output.plain(f"{doing} {labels[board]}").plain, total=None)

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


def raise_any(faults: list[InputError]) -> None:
    """End the command with one error line for each fault, if there is any."""
    for fault in faults[:-1]:
        output.error(str(fault))
    if faults:
        raise faults[-1]
