"""Doing one job on several boards at once, with a progress bar for each, and saying how it went."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from rich.cells import cell_len
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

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

    outcomes, faults = {}, []
    with bars, ThreadPoolExecutor(len(labels) or 1) as pool:
        try:
            for board, future in {board: pool.submit(work, board) for board in labels}.items():
                try:
                    outcomes[board] = future.result()
                except InputError as fault:
                    faults.append(fault)
        finally:
            interrupted.set()
    return outcomes, faults


def raise_any(faults: list[InputError]) -> None:
    """End the command with one error line for each fault, if there is any."""
    for fault in faults[:-1]:
        output.error(str(fault))
    if faults:
        raise faults[-1]


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns of plain text that is never cut or wrapped, so that it can be pasted."""
    cells = [[output.plain(cell.replace("\n", r"\n")).plain for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        output.stdout.print("  ".join(padded).rstrip())
