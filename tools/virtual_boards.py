"""Plugs in virtual boards, for trying `deploy`, `watch` and `collect` with no hardware.

    python tools/virtual_boards.py 4

The ports are named board1, board2 and so on, in the current folder. Ctrl-C unplugs the boards, and
their flash is then gone.
"""

import argparse
import signal
from contextlib import ExitStack, suppress
from pathlib import Path

from beliefmesh import InputError
from beliefmesh.boards.testbed.virtual import MAX_BOARDS
from beliefmesh.virtual import VirtualBoards


def plug_in(count: int) -> None:
    with VirtualBoards(count) as boards, ExitStack() as links:
        for number, port in enumerate(boards.ports, 1):
            link = Path(f"board{number}")
            link.symlink_to(port)
            links.callback(link.unlink, missing_ok=True)
        print(f"board1 to board{count} are plugged in, until Ctrl-C", flush=True)
        signal.pause()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Plug in virtual boards.")
    parser.add_argument("count", type=int, metavar="COUNT")
    count = parser.parse_args().count
    if not 1 <= count <= MAX_BOARDS:
        parser.error(f"COUNT must be from 1 to {MAX_BOARDS}")
    try:
        with suppress(KeyboardInterrupt):
            # Windows has no SIGHUP, and should get the error that says it has no virtual boards.
            for name in ("SIGINT", "SIGTERM", "SIGHUP"):
                signal.signal(getattr(signal, name, signal.SIGINT), signal.default_int_handler)
            plug_in(count)
    except FileExistsError as problem:
        parser.error(f"{problem.filename2} is in the way; remove it, or use another folder")
    except InputError as problem:
        parser.error(str(problem))
