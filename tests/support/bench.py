"""Virtual boards as the bench commands meet them."""

import os

import pytest

from beliefmesh.virtual import VirtualBoards, find_interpreter


def plugged_in(boards, **options):
    """`VirtualBoards` on unpaced lines."""
    if find_interpreter() is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no MicroPython here")
    return VirtualBoards(boards, paced=False, **options)


def ports(*boards):
    """The --port options for boards, or for the names of ports."""
    return [f"--port={getattr(board, 'port', board)}" for board in boards]


def errors(stderr):
    return [line for line in stderr.splitlines() if line.startswith("error: ")]
