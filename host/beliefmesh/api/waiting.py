"""Waiting for the solver in a way that Ctrl-C can end.

Python sees a signal only between its own instructions, and HiGHS can neither be asked to stop nor
be left running while the interpreter shuts down. So it works in a thread, and the command cleans
up as usual and then leaves without a shutdown.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, TypeVar

from beliefmesh import feedback

if TYPE_CHECKING:
    from beliefmesh.runs import Run
    from beliefmesh.verdict import Judgement

_THREAD = "beliefmesh-solver"
_POLL_S = 0.1  # on Windows, Ctrl-C does not end a wait

Outcome = TypeVar("Outcome")


def interruptibly(work: Callable[[], Outcome]) -> Outcome:
    """What `work` returns or raises. Ctrl-C raises KeyboardInterrupt at once, and abandons it."""
    worker = ThreadPoolExecutor(1, _THREAD)
    future = worker.submit(work)
    while not future.done():
        wait([future], _POLL_S)
    worker.shutdown()
    return future.result()


def judging(run: "Run", tolerance: float | None, time_limit: float) -> "Judgement":
    """Judge a run interruptibly, under a line that says how long the wait can be."""
    from beliefmesh.verdict import judge_run

    with feedback.live_line() as show:
        show(f"verifying; the solver may take {time_limit:g} s for each task")
        return interruptibly(lambda: judge_run(run, tolerance, time_limit))


def has_abandoned_work() -> bool:
    return any(thread.name.startswith(_THREAD) for thread in threading.enumerate())
