"""The `beliefmesh` command, with one file for each subcommand.

A subcommand parses, calls the library and prints. This file imports next to nothing, so that
`main` is there to take a Ctrl-C that comes while the rest is still loading.
"""

import _thread
import signal
import sys

_INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> None:
    try:
        with _CtrlC():
            from beliefmesh.cli.commands import carry_out

            status = carry_out(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    sys.exit(status)


class _CtrlC:
    """Sees that Ctrl-C ends the block as a KeyboardInterrupt, even if it falls into an import.

    There an extension module may turn it into another error, and a callback may only print it.
    """

    def __enter__(self) -> None:
        self._pressed, self._hook = False, sys.unraisablehook
        self._is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        try:
            if self._is_ours:
                signal.signal(signal.SIGINT, self._press)
        except ValueError:  # only the main thread gets signals
            self._is_ours = False
        sys.unraisablehook = self._press_again

    def __exit__(self, _: object, problem: BaseException | None, __: object) -> None:
        sys.unraisablehook = self._hook
        if self._is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._pressed and isinstance(problem, Exception):
            raise KeyboardInterrupt

    def _press(self, *_: object) -> None:
        self._pressed = True
        raise KeyboardInterrupt

    def _press_again(self, unraisable: "sys.UnraisableHookArgs") -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            _thread.start_new_thread(_thread.interrupt_main, ())  # or it would fall into this hook
        else:
            self._hook(unraisable)
