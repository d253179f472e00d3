"""Runs many calls at once on this computer's cores, so that one that fails stops no other.

A call is a function and its argument. The function is pickled once, however many calls share it,
so it can carry something large such as a site, and each call works on a fresh copy of it.

Each core has a pool of one process. A process that dies, as one does that runs out of memory, takes
its whole pool with it; this way that costs only the call that it was working on. The pools are
loky's, since those of the standard library cannot send a closure, cannot stop a call, and would run
a user's script again in each process.
"""

import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import cloudpickle
import loky
import psutil

from beliefmesh.errors import InputError

_POLL_S = 0.1  # on Windows, Ctrl-C does not end a wait
_PARENT_POLL_S = 0.5

# Every core has a call of its own already, so more threads would only compete with it.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Call = tuple[Callable[[Any], Any], Any]
Outcomes = Generator[tuple[int, Any], None, None]
"""Each call's index and what it returned, or a Failure, as they end. Closing it stops the rest."""


@dataclass(frozen=True)
class Failure:
    """What a call gives that raised an exception or lost its process."""

    cause: str
    traceback: str = ""


class Workers(Protocol):
    def run(self, calls: Sequence[Call]) -> Outcomes: ...


class Cores:
    """`count` processes, or one for each core that this process may use."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or loky.cpu_count()

    def run(self, calls: Sequence[Call]) -> Outcomes:
        waiting = list(enumerate(pickled(calls)))[::-1]
        scratch = tempfile.mkdtemp(prefix="beliefmesh-")  # a call that is stopped cannot tidy up
        pools = [_new_pool(scratch) for _ in range(min(self.count, len(calls)))]
        running: dict[Future[Any], tuple[int, int]] = {}  # each call's core and index

        def start_next(core: int) -> None:
            if not waiting:
                return
            index, call = waiting.pop()
            with _ctrl_c_held_back():
                pools[core], future = _submit(pools[core], scratch, call)
                running[future] = core, index

        try:
            for core in range(len(pools)):
                start_next(core)
            while running:
                for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                    core, index = running.pop(future)
                    start_next(core)
                    yield index, _outcome(future)
        finally:
            for pool in pools:
                pool.shutdown(kill_workers=True)
            shutil.rmtree(scratch, ignore_errors=True)


class Background:
    """One process for one call at a time, for a caller that has other things to do meanwhile."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="beliefmesh-")
        self._pool = _new_pool(self._scratch)
        self._future: Future[Any] | None = None

    @property
    def is_busy(self) -> bool:
        """Until `outcome` has given the last call's."""
        return self._future is not None

    def start(self, function: Callable[[Any], Any], argument: Any) -> None:
        (call,) = pickled([(function, argument)])
        with _ctrl_c_held_back():
            self._pool, self._future = _submit(self._pool, self._scratch, call)

    def outcome(self) -> Any:
        """What the call returned, or a Failure. None while it runs, and after the first time."""
        if self._future is None or not self._future.done():
            return None
        future, self._future = self._future, None
        return _outcome(future)

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)
        shutil.rmtree(self._scratch, ignore_errors=True)


def pickled(calls: Sequence[Call]) -> list[tuple[bytes, bytes]]:
    """The calls as `attempt` takes them."""
    functions = {id(function): function for function, _ in calls}
    pickles = {key: cloudpickle.dumps(function) for key, function in functions.items()}
    return [(pickles[id(function)], cloudpickle.dumps(argument)) for function, argument in calls]


def attempt(function: bytes, argument: bytes) -> Any:
    try:
        return pickle.loads(function)(pickle.loads(argument))
    except InputError as problem:
        return Failure(str(problem))
    except Exception as problem:
        cause = traceback.format_exception_only(problem)[-1].strip()
        return Failure(cause, traceback.format_exc())


def _submit(pool: Any, scratch: str, call: tuple[bytes, bytes]) -> tuple[Any, "Future[Any]"]:
    """With the pool that took the call, which is a new one if the old one's process had died."""
    try:
        return pool, pool.submit(attempt, *call)
    except BrokenExecutor:
        pool.shutdown()
        pool = _new_pool(scratch)
        return pool, pool.submit(attempt, *call)


def _outcome(future: "Future[Any]") -> Any:
    try:
        return future.result()
    except BrokenExecutor as problem:
        return Failure("its process died, perhaps for lack of memory", str(problem))


def _new_pool(scratch: str) -> Any:
    start = partial(_serve, os.getpid(), scratch)
    return loky.ProcessPoolExecutor(1, initializer=start, env=_ONE_THREAD)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A new process inherits this, so Ctrl-C cannot reach it while it is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int, scratch: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive a parent that is killed."""

    def exit_with_parent() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_PARENT_POLL_S)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    tempfile.tempdir = scratch
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
