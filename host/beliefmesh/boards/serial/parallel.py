"""The same work on many boards at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import TypeVar

from beliefmesh.boards.serial.problems import BoardError

Item = TypeVar("Item")
Answer = TypeVar("Answer")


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


def require_all(outcomes: Sequence[Answer | BoardError]) -> list[Answer]:
    """The answers, or one error that has a line for each board that failed."""
    problems = [str(outcome) for outcome in outcomes if isinstance(outcome, BoardError)]
    if problems:
        raise BoardError("\n".join(problems))
    return [outcome for outcome in outcomes if not isinstance(outcome, BoardError)]
