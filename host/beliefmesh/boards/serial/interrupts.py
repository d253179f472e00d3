"""Ending in order, whether by Ctrl-C, by `kill` or because the terminal has closed."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def as_ctrl_c() -> Iterator[None]:
    """Lets each of these signals raise KeyboardInterrupt, so that boards and ports are seen to."""
    with _handled_by(signal.default_int_handler):
        yield


@contextmanager
def deferred() -> Iterator[threading.Event]:
    """Holds them back: one could otherwise fall between reading bytes and writing them down."""
    asked = threading.Event()
    with _handled_by(lambda *_: asked.set()):
        yield asked
    if asked.is_set():
        raise KeyboardInterrupt


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Windows has no hang-up, and under nohup it is meant to be ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, restored in earlier.items():
            signal.signal(number, restored)
