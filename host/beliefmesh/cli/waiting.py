"""Waiting for the solver in a way that Ctrl-C can end.

Python sees a signal only between its own instructions, and HiGHS can neither be asked to stop nor
be left running while the interpreter shuts down. So it works in a thread, and the command cleans
up as usual and then leaves without a shutdown.
"""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from beliefmesh.cli import output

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


def judging(work: Callable[[], Outcome], time_limit: float) -> Outcome:
    """As `interruptibly`, under a line that says how long the wait can be."""
    with output.live_line() as show:
        show(f"verifying; the solver may take {time_limit:g} s for each task")
        return interruptibly(work)


def leave(status: int) -> None:
    """Exit, without waiting for abandoned work."""
    if any(thread.name.startswith(_THREAD) for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
