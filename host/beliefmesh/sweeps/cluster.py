"""Runs the same calls as workers.py does, on a Dask cluster.

A call carries all that it needs and returns all that it makes, so the workers share no files with
this computer. The scheduler gives the calls of a worker that dies to the others.
"""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from beliefmesh.errors import InputError
from beliefmesh.sweeps.workers import Call, Failure, Outcomes, attempt, pickled
from beliefmesh_core import VERSION
from beliefmesh_node import NODE_VERSION

_ANSWER_S = 5  # Dask's own 30 s is a long time to wait after a typing mistake


def code_version() -> str:
    """Runs can be compared only if this was the same for all of them."""
    return f"{VERSION} (node {NODE_VERSION})"


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def run(self, calls: Sequence[Call]) -> Outcomes:
        from distributed import KilledWorker, as_completed

        client, packed = self._client, pickled(calls)
        indices = {}
        try:
            # Each function travels once. As a task, unlike scattered data, it outlives a worker.
            shared = {
                function: client.submit(bytes, function, pure=False)
                for function in dict.fromkeys(function for function, _ in packed)
            }
            for index, (function, argument) in enumerate(packed):
                arguments = code_version(), shared[function], argument
                indices[client.submit(_attempt_on, *arguments, pure=False)] = index
            ending: Any = as_completed
            for future in ending(indices, loop=client.loop):
                try:
                    outcome = future.result()
                except KilledWorker:
                    outcome = Failure("each worker that tried it died, perhaps for lack of memory")
                except ImportError as problem:
                    outcome = Failure(f"its worker cannot run beliefmesh: {problem}")
                yield indices.pop(future), outcome
        except (OSError, CancelledError, asyncio.CancelledError):
            raise InputError(f"--scheduler {self._address}: the connection was lost") from None
        finally:
            for future in indices:
                future.release()


@contextmanager
def connect(address: str, warn: Callable[[str], object]) -> Iterator[Cluster]:
    """Raises InputError unless the scheduler answers, and it and its workers have this code."""
    if not isinstance(address, str) or not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
    option = f"--scheduler {address}"
    try:
        import distributed
    except ImportError:
        raise InputError(
            f"{option}: Dask is not installed; in beliefmesh's folder, run pip install '.[dask]'"
        ) from None
    dask: Any = distributed
    try:
        dask.comm.get_address_host_port(address)
    except (ValueError, TypeError) as problem:
        raise InputError(f"{option}: not an address such as tcp://HOST:8786 ({problem})") from None
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
            thread.submit(asyncio.run, _shake_hands(dask, address)).result()
        client = dask.Client(address, timeout=_ANSWER_S, set_as_default=False)
    except Exception as problem:  # another kind of server can cause any
        cause = str(problem.__cause__ or problem).split(">: ")[-1]
        raise InputError(
            f"{option}: no Dask scheduler answered within {_ANSWER_S} s"
            + (f" ({cause})" if cause else "")
        ) from None
    try:
        if not _checked_workers(client, option):
            warn(f"{option} has no workers yet; the runs start when one joins")
        yield Cluster(client, address)
    finally:
        client.close()


async def _shake_hands(dask: Any, address: str) -> None:
    """Dask's client would wait for ever on a port that is open and says nothing."""
    security = dask.Security().get_connection_args("client")
    connecting = dask.comm.connect(address, timeout=_ANSWER_S, **security)
    await (await asyncio.wait_for(connecting, _ANSWER_S * 1.2)).close()  # a refusal comes first


def _checked_workers(client: Any, option: str) -> int:
    """How many there are."""
    try:
        scheduler = client.run_on_scheduler(code_version)
        workers = client.run(code_version, on_error="return")
    except Exception as problem:  # whatever importing it raised over there
        raise InputError(f"{option}: the scheduler cannot run beliefmesh ({problem})") from None
    for name, version in {"the scheduler": scheduler, **workers}.items():
        if isinstance(version, OSError):
            continue  # it has just died, and will get no call
        if isinstance(version, Exception):
            raise InputError(f"{option}: {name} cannot run beliefmesh ({version})")
        if version != code_version():
            raise InputError(f"{option}: {name} {_differs(version, code_version())}")
    return len(workers)


def _attempt_on(version: str, function: bytes, argument: bytes) -> Any:
    """A worker may have joined since the others were checked."""
    if version != code_version():
        return Failure(f"its worker {_differs(code_version(), version)}")
    return attempt(function, argument)


def _differs(theirs: str, ours: str) -> str:
    return f"has beliefmesh {theirs}, and the sweep has {ours}"
