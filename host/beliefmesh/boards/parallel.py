"""The same work on many boards at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from beliefmesh.boards.connection import BoardError

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def attempt_all(work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer | BoardError]:
    """Each item's answer, or the error of its board. One board's failure stops no other."""

    def attempt(item: Item) -> Answer | BoardError:
        try:
            return work(item)
        except BoardError as problem:
            return problem

    pool = ThreadPoolExecutor(max(1, len(items)))
    try:
        return list(pool.map(attempt, items))
    finally:
        # After Ctrl-C the workers end as soon as the caller has closed their ports.
        pool.shutdown(wait=False)


def require_all(outcomes: Sequence[Answer | BoardError]) -> list[Answer]:
    """The answers, or one error that has a line for each board that failed."""
    problems = [str(outcome) for outcome in outcomes if isinstance(outcome, BoardError)]
    if problems:
        raise BoardError("\n".join(problems))
    return [outcome for outcome in outcomes if not isinstance(outcome, BoardError)]
